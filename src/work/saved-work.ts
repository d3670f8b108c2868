import { existsSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Store } from '../beads/store.ts';
import { guardedGit } from '../sandbox/confine.ts';
import { commitTree, findCommits, git, tryGit } from '../system/git.ts';
import { targetTip, worktreeAdminDir } from '../town/repository.ts';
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
/**
 * One command, so that the sandbox is built once. When `add` exits 1, a file could not be added, such as a nested
 * repository with no commit, and the rest is still saved.
 */
const SNAPSHOT =
  '!f() { git read-tree "$1" && { git add --all --ignore-errors >&2 || test $? = 1; } && git write-tree; }; f';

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
  const target = await targetTip(rig);
  const reached = [...new Set([head, branchTip, checkedOut, ...reflog])].filter((commit): commit is string => !!commit);
  const newest = await git(rig.repo, ['merge-base', '--independent', target, ...reached]);
  const tips = newest.split('\n').filter((commit) => commit !== target);
  if (tree === headTree && tips.length === 0) return undefined;

  const parents = [...new Set([head, ...tips])];
  const onlyHead = tree === headTree && parents.length === 1;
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
  try {
    return await git(
      worktree,
      ['-c', `alias.gt-snapshot=${SNAPSHOT}`, 'gt-snapshot', head],
      guardedGit(rig, worktree, { env }),
    );
  } finally {
    rmSync(index, { force: true });
  }
}
