import { existsSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Store } from '../beads/store.ts';
import { guardedGit } from '../sandbox/confine.ts';
import { commitTree, findCommits, git, gitFailure, isAncestor, tryGit } from '../system/git.ts';
import { targetRef, worktreeAdminDir } from '../town/repository.ts';
import type { Rig } from '../town/rigs.ts';
import { gitIdentity } from '../town/town.ts';
import { amend, assignmentOf, type SavedWork } from './assignment.ts';
import { type Polecat, refSafe } from './polecats.ts';

export interface Save {
  ref: string;
  commit: string;
  /** The id of its issue, as spelled in ref names. */
  issue: string;
  savedAt: number;
}

const SAVED = 'refs/gt/saved';
const REFLOG_LIMIT = 500;

/** Saves a polecat's work, and records on its issue where it is. */
export async function keepWork(rig: Rig, store: Store, polecat: Polecat): Promise<SavedWork | undefined> {
  const saved = await saveWork(rig, polecat);
  if (saved && assignmentOf(store.find(polecat.issue_id))) amend(store, polecat.issue_id, 'work-saved', { saved });
  return saved;
}

/** The saves of one issue, or of all. Oldest first. */
export async function listSaves(rig: Rig, issueId?: string): Promise<Save[]> {
  const pattern = issueId === undefined ? SAVED : `${SAVED}/${refSafe(issueId)}`;
  const lines = await git(rig.repo, ['for-each-ref', '--format=%(refname) %(objectname)', pattern]);
  return lines
    .split('\n')
    .filter(Boolean)
    .map((line) => {
      const [ref = '', commit = ''] = line.split(' ');
      const [issue = '', stamp = ''] = ref.split('/').slice(-2);
      const savedAt = Date.parse(stamp.replace(/^(....)(..)(..)T(..)(..)(..)(...)Z$/, '$1-$2-$3T$4:$5:$6.$7Z'));
      return { ref, commit, issue, savedAt };
    });
}

/**
 * Puts everything in a polecat's worktree under one ref, without changing the worktree: its commits,
 * its uncommitted files, and commits that were reset away. Returns nothing if there was no work.
 */
async function saveWork(rig: Rig, polecat: Polecat): Promise<SavedWork | undefined> {
  const worktree = rig.polecat(polecat.name);
  const admin = worktreeAdminDir(rig, worktree);
  const onBranch = `refs/heads/${polecat.branch}`;
  const wanted = admin ? [onBranch, `worktrees/${basename(admin)}/HEAD`] : [onBranch];
  const found = await findCommits(rig.repo, wanted);
  const [branchTip, checkedOut] = found.map((one) => one?.commit);
  // Halfway through a rebase, HEAD lacks some of the work and the branch still has all of it.
  const rebasing =
    admin !== undefined && ['rebase-merge', 'rebase-apply'].some((name) => existsSync(join(admin, name)));
  const head = (rebasing ? branchTip : checkedOut) ?? branchTip;
  if (!head) return undefined;

  const headTree = found.find((one) => one?.commit === head)?.tree as string;
  const tree = admin && existsSync(worktree) ? await treeOfFiles(rig, worktree, admin, head) : headTree;
  const reflog = admin ? (await tryGit(admin, ['rev-list', '-g', `-n${REFLOG_LIMIT}`, 'HEAD'])).stdout.split('\n') : [];
  const others = [...new Set([branchTip, checkedOut, ...reflog])].filter(
    (commit): commit is string => !!commit && commit !== head,
  );
  const tips =
    others.length > 0 ? (await git(rig.repo, ['merge-base', '--independent', head, ...others])).split('\n') : [];
  const parents = [...new Set([head, ...tips])];
  const onlyHead = tree === headTree && parents.length === 1;
  if (onlyHead && (await isAncestor(rig.repo, head, targetRef(rig)))) return undefined;

  const message = `Saved work of ${polecat.name} on ${polecat.issue_id}\n`;
  const author = gitIdentity(rig.town, `${rig.name}/witness`);
  const commit = onlyHead ? head : await commitTree(rig.repo, { tree, parents, message, author });
  const ref = `${SAVED}/${refSafe(polecat.issue_id)}/${new Date().toISOString().replace(/[-:.]/g, '')}`;
  await git(rig.repo, ['update-ref', ref, commit]);
  return { ref, head, files: tree === headTree || rebasing ? undefined : commit };
}

/** Uses an index of its own, so that nothing the agent staged, hid or left locked has a say. */
async function treeOfFiles(rig: Rig, worktree: string, admin: string, head: string): Promise<string> {
  const index = join(admin, `saving-${process.pid}.index`);
  const env = { GIT_DIR: admin, GIT_WORK_TREE: worktree, GIT_INDEX_FILE: index };
  const options = guardedGit(rig, worktree, { env });
  try {
    await git(worktree, ['read-tree', head], options);
    // Exit 1 is a file that cannot be added, such as a nested repository with no commit. The rest is still saved.
    const args = ['add', '--all', '--ignore-errors'];
    const added = await tryGit(worktree, args, options);
    if (added.exitCode !== 0 && added.exitCode !== 1) throw gitFailure(args, added);
    return await git(worktree, ['write-tree'], options);
  } finally {
    rmSync(index, { force: true });
  }
}
