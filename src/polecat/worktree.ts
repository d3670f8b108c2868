import { existsSync, readdirSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { exactPattern, runSetup } from '../gate/setup.ts';
import { guardedGit } from '../sandbox/confine.ts';
import { readTextIfPresent, writeAtomically, writeJson } from '../system/files.ts';
import { findCommit, git, tryGit } from '../system/git.ts';
import { describeFailure } from '../system/shell.ts';
import { NO_LFS_DOWNLOAD } from '../town/lfs.ts';
import { addWorktree, worktreeAdminDir } from '../town/repository.ts';
import type { Rig } from '../town/rigs.ts';
import type { RigSettings } from '../town/settings/rig.ts';
import { updateSubmodules } from '../town/submodules.ts';
import type { SavedWork } from '../work/assignment.ts';
import type { Polecat } from '../work/polecats.ts';

export interface WorktreeRequest {
  rig: Rig;
  settings: RigSettings;
  polecat: Polecat;
  /** The remote target's. */
  tip: string;
  saved: SavedWork | undefined;
  logFile: string;
  signal: AbortSignal;
}

const SETUP_OUTPUTS = 'gt-setup-outputs.json';

/** Whether an agent has a worktree to go back to. */
export function worktreeIsUsable(rig: Rig, polecat: Polecat): boolean {
  const worktree = rig.polecat(polecat.name);
  return polecat.phase === 'ready' && existsSync(worktree) && worktreeAdminDir(rig, worktree) !== undefined;
}

/** Makes the worktree, from the saved work or else the remote's tip. Returns why setup failed, if it did. */
export async function createWorktree(request: WorktreeRequest): Promise<string | undefined> {
  const { rig, polecat, tip, saved } = request;
  const worktree = rig.polecat(polecat.name);
  // A worktree that someone deleted has left its commits on its branch.
  const orphaned = polecat.phase === 'ready' ? await findCommit(rig.repo, `refs/heads/${polecat.branch}`) : undefined;
  const resumed = orphaned ?? (saved && (await findCommit(rig.repo, saved.head)));
  // An agent could have made its branch a link to another ref, which checking it out would then move.
  const ref = `refs/heads/${polecat.branch}`;
  if (existsSync(join(rig.repo, ref))) await git(rig.repo, ['update-ref', '--no-deref', ref, resumed ?? tip]);
  const admin = await addWorktree(rig, worktree, resumed ?? tip);
  await git(
    worktree,
    ['checkout', '--quiet', '--force', '--no-track', '-B', polecat.branch, resumed ?? tip],
    NO_LFS_DOWNLOAD,
  );
  await updateSubmodules(rig, worktree, NO_LFS_DOWNLOAD).catch((error: unknown) => {
    // Saved work may point at a submodule commit that was never pushed, which is for the agent to mend.
    if (!resumed) throw error;
  });

  const { failure, outputs } = await runSetup({ ...request, worktree }, NO_LFS_DOWNLOAD);
  if (outputs.length > 0) await hideFromGit(worktree, admin, outputs);
  if (saved?.files && resumed === saved.head) {
    const options = guardedGit(rig, worktree, NO_LFS_DOWNLOAD);
    await git(worktree, ['read-tree', '-u', '--reset', saved.files], options);
    await git(worktree, ['read-tree', '--reset', 'HEAD'], options);
  }
  // On saved work the agent may have broken setup itself, and is the one to mend it.
  return failure && !resumed ? describeFailure(failure) : undefined;
}

/** Ignores paths in this worktree alone. That takes the place of the user's own ignore file, so it is carried over. */
async function hideFromGit(worktree: string, admin: string, paths: string[]): Promise<void> {
  const configured = (await tryGit(worktree, ['config', '--path', '--get', 'core.excludesFile'])).stdout;
  const usersFile = configured || join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'git', 'ignore');
  const file = join(admin, 'gt-exclude');
  writeAtomically(file, [readTextIfPresent(usersFile) ?? '', ...paths.map(exactPattern), ''].join('\n'));
  writeJson(join(admin, SETUP_OUTPUTS), paths);
  await git(worktree, ['config', '--worktree', 'core.excludesFile', file]);
}

/** The paths that setup made or the rig copied in. A folder ends in a slash. */
export function setupOutputs(rig: Rig, worktree: string): string[] {
  const admin = worktreeAdminDir(rig, worktree);
  return JSON.parse((admin && readTextIfPresent(join(admin, SETUP_OUTPUTS))) ?? '[]') as string[];
}

/** Call only when nothing runs in the worktree: any lock there was then left by a killed git. */
export function clearStaleLocks(rig: Rig, polecat: Polecat): void {
  const admin = worktreeAdminDir(rig, rig.polecat(polecat.name));
  const inAdmin = admin
    ? readdirSync(admin)
        .filter((name) => name.endsWith('.lock'))
        .map((name) => join(admin, name))
    : [];
  for (const lock of [...inAdmin, join(rig.repo, 'refs', 'heads', `${polecat.branch}.lock`)])
    rmSync(lock, { force: true });
}
