import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { commitTree, findCommit, git, isAncestor, tryGit } from '../system/git.ts';
import { targetRef, worktreeAdminDir } from '../town/repository.ts';
import type { Rig } from '../town/rigs.ts';
import { gitIdentity } from '../town/town.ts';
import type { SavedWork } from './assignment.ts';
import { type Polecat, refSafe } from './polecats.ts';

const REFLOG_LIMIT = 500;

/**
 * Puts everything in a polecat's worktree under one ref, without changing the worktree: its commits,
 * its uncommitted files, and commits that were reset away. Returns nothing if there was no work.
 */
export async function saveWork(rig: Rig, polecat: Polecat): Promise<SavedWork | undefined> {
  const worktree = rig.polecat(polecat.name);
  const admin = worktreeAdminDir(rig, worktree);
  const branchTip = await findCommit(rig.repo, `refs/heads/${polecat.branch}`);
  const checkedOut = admin && (await findCommit(admin, 'HEAD'));
  // Halfway through a rebase, HEAD lacks some of the work and the branch still has all of it.
  const rebasing =
    admin !== undefined && ['rebase-merge', 'rebase-apply'].some((name) => existsSync(join(admin, name)));
  const head = (rebasing ? branchTip : checkedOut) ?? branchTip;
  if (!head) return undefined;

  const headTree = await git(rig.repo, ['rev-parse', `${head}^{tree}`]);
  const tree = admin && existsSync(worktree) ? await treeOfFiles(worktree, admin, head) : headTree;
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
  const ref = `refs/gt/saved/${refSafe(polecat.issue_id)}/${new Date().toISOString().replace(/[-:.]/g, '')}`;
  await git(rig.repo, ['update-ref', ref, commit]);
  return { ref, head, files: tree === headTree || rebasing ? undefined : commit };
}

/** Uses an index of its own, so that nothing the agent staged, hid or left locked has a say. */
async function treeOfFiles(worktree: string, admin: string, head: string): Promise<string> {
  const index = join(admin, `saving-${process.pid}.index`);
  const env = { GIT_DIR: admin, GIT_WORK_TREE: worktree, GIT_INDEX_FILE: index };
  try {
    await git(worktree, ['read-tree', head], { env });
    await git(worktree, ['add', '--all'], { env });
    return await git(worktree, ['write-tree'], { env });
  } finally {
    rmSync(index, { force: true });
  }
}
