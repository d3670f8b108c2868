import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { guardedGit } from '../sandbox/confine.ts';
import { UserError } from '../system/errors.ts';
import { git, splitNul, tryGit } from '../system/git.ts';
import { shellQuote } from '../system/text.ts';
import { targetRef, worktreeAdminDir } from '../town/repository.ts';
import type { Rig } from '../town/rigs.ts';
import { setupOutputs } from './worktree.ts';

export interface Change {
  commit: string;
  /** What the commit changes since it left the target. */
  paths: string[];
}

const UNFINISHED: Record<string, string> = {
  'rebase-merge': 'rebase',
  'rebase-apply': 'rebase',
  MERGE_HEAD: 'merge',
  CHERRY_PICK_HEAD: 'cherry-pick',
};

function some(paths: string[]): string {
  return paths.slice(0, 10).join(', ') + (paths.length > 10 ? ` and ${paths.length - 10} more` : '');
}

export function refuseUnfinishedOperation(rig: Rig, worktree: string): void {
  const admin = worktreeAdminDir(rig, worktree) ?? '';
  const operation = Object.entries(UNFINISHED).find(([marker]) => existsSync(join(admin, marker)))?.[1];
  if (!operation) return;
  throw new UserError(
    `A ${operation} is in progress.`,
    `Resolve it, run \`git ${operation} --continue\`, then run gt done again.`,
  );
}

/** Changed, staged and untracked paths that are not ignored. */
export async function uncommittedPaths(rig: Rig, worktree: string): Promise<string[]> {
  const args = ['status', '--porcelain', '-z', '--no-renames', '--untracked-files=all'];
  // Takes no lock that the agent's git could trip on.
  const options = guardedGit(rig, worktree, { env: { GIT_OPTIONAL_LOCKS: '0' } });
  return splitNul(await git(worktree, args, options)).map((entry) => entry.slice(3));
}

/** What a worktree offers to land. Refuses one that is not fit to be judged. */
export async function inspectChange(rig: Rig, worktree: string): Promise<Change> {
  refuseUnfinishedOperation(rig, worktree);
  const [dirty, commit] = await Promise.all([uncommittedPaths(rig, worktree), git(worktree, ['rev-parse', 'HEAD'])]);
  if (dirty.length > 0) {
    throw new UserError(
      `The worktree has uncommitted changes: ${some(dirty)}.`,
      'Commit what belongs to the change and remove the rest, then run gt done again.',
    );
  }
  const diff = await tryGit(rig.repo, [
    'diff-tree',
    '-r',
    '-z',
    '--name-status',
    '--merge-base',
    targetRef(rig),
    commit,
  ]);
  if (diff.exitCode !== 0) {
    throw new UserError(
      `Your branch cannot be compared with origin/${rig.target}: ${diff.stderr.trim()}`,
      `Run \`git rebase origin/${rig.target}\`, then gt done again.`,
    );
  }
  const fields = splitNul(diff.stdout);
  const paths = fields.filter((_, index) => index % 2 === 1);
  const added = paths.filter((_, index) => fields[index * 2] === 'A');
  const strays = setupOutputs(rig, worktree).filter((output) =>
    added.some((path) => (output.endsWith('/') ? path.startsWith(output) : path === output)),
  );
  if (strays.length > 0) {
    throw new UserError(
      `Your commits add files that the rig's setup made or copied: ${some(strays)}.`,
      `Run \`git rm -r --cached -- ${strays.map(shellQuote).join(' ')}\`, commit, then run gt done again.`,
    );
  }
  return { commit, paths };
}
