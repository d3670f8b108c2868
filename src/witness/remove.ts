import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import type { Store } from '../beads/store.ts';
import { guardedGit } from '../sandbox/confine.ts';
import { git, splitNul, tryGit } from '../system/git.ts';
import { removeWorktree } from '../town/repository.ts';
import type { Rig } from '../town/rigs.ts';
import { assignmentOf } from '../work/assignment.ts';
import { forgetPolecat, type Polecat, refSafe, setPhase } from '../work/polecats.ts';
import { keepWork } from '../work/saved-work.ts';

/** Saves a polecat's work under a ref, and only then deletes its worktree and branch. */
export async function removePolecat(rig: Rig, store: Store, polecat: Polecat): Promise<void> {
  const worktree = rig.polecat(polecat.name);
  if (polecat.phase === 'ready') {
    await keepWork(rig, store, polecat);
    if (existsSync(worktree) && (await holdsUnsavableWork(rig, worktree))) keepFolder(rig, store, polecat);
  }
  setPhase(store, polecat.name, 'removing');
  await removeWorktree(rig, worktree);
  const assignment = assignmentOf(store.find(polecat.issue_id));
  const keepsBranch = assignment?.state === 'finished' && assignment.saved !== undefined;
  if (!keepsBranch) await git(rig.repo, ['update-ref', '--no-deref', '-d', `refs/heads/${polecat.branch}`]);
  forgetPolecat(store, polecat);
}

/** A ref holds only a pointer for a nested repository or an edited submodule, and nothing if git cannot read the tree. */
async function holdsUnsavableWork(rig: Rig, worktree: string): Promise<boolean> {
  const args = ['status', '--porcelain=v2', '-z', '--no-renames', '--untracked-files=all', '--ignore-submodules=none'];
  const env = { GIT_CEILING_DIRECTORIES: join(worktree, '..') };
  const { exitCode, stdout } = await tryGit(worktree, args, guardedGit(rig, worktree, { env }));
  return exitCode !== 0 || splitNul(stdout).some((entry) => /^(\? .*\/$|1 .. S)/.test(entry));
}

function keepFolder(rig: Rig, store: Store, { name, issue_id: id }: Polecat): void {
  const kept = join(rig.witness, 'kept', `${refSafe(id)}-${Date.now()}`);
  mkdirSync(join(kept, '..'), { recursive: true });
  renameSync(rig.polecat(name), kept);
  store.transaction(() => store.recordEvent(id, 'worktree-kept', { folder: kept }));
}
