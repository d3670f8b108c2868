import { existsSync, lstatSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { guardedGit } from '../sandbox/confine.ts';
import { messageOf } from '../system/errors.ts';
import { readTextIfPresent, writeAtomically, writeJson } from '../system/files.ts';
import { git } from '../system/git.ts';
import type { ShellResult } from '../system/shell.ts';
import { clip } from '../system/text.ts';
import { WITH_LFS_CONTENT } from '../town/lfs.ts';
import { addWorktree, worktreeAdminDir } from '../town/repository.ts';
import { repositoriesIn, updateSubmodules } from '../town/submodules.ts';
import { exactPattern, runSetup, type SetupRequest } from './setup.ts';
import { setupInputs } from './setup-inputs.ts';

export interface CheckoutRequest extends SetupRequest {
  fromScratch?: boolean;
}

interface SetupRecord {
  inputs: string;
  outputs: string[];
}

/**
 * Makes a reusable worktree hold exactly one commit's files, plus what setup installed.
 * Setup runs again only when its inputs change. Returns the failure of the checkout or of setup, if there was one.
 */
export async function checkOutClean(request: CheckoutRequest, commit: string): Promise<ShellResult | undefined> {
  const { worktree, logFile } = request;
  let admin: string;
  try {
    admin = (await reuseWorktree(request, commit)) ?? (await newWorktree(request, commit));
  } catch (error) {
    return couldNotRun(`git checkout ${commit}`, messageOf(error), logFile);
  }
  const recordFile = join(admin, 'gt-setup.json');
  const record = JSON.parse(readTextIfPresent(recordFile) ?? 'null') as SetupRecord | null;
  const inputs = await setupInputs(request);
  const present = (path: string): boolean => lstatSync(join(worktree, path), { throwIfNoEntry: false }) !== undefined;
  if (record?.inputs === inputs && record.outputs.every(present)) {
    await removeUntracked(request, record.outputs);
    return undefined;
  }
  rmSync(recordFile, { force: true });
  await removeUntracked(request, []);
  const { failure, outputs } = await runSetup(request, WITH_LFS_CONTENT);
  if (!failure) writeJson(recordFile, { inputs, outputs } satisfies SetupRecord);
  return failure;
}

/** The result of a step that the town itself could not carry out. */
export function couldNotRun(command: string, output: string, logFile: string): ShellResult {
  writeAtomically(logFile, `${output}\n`);
  return { command, verdict: 'could-not-run', ending: 'could not be done', output: clip(output, 3000), logFile };
}

/** Returns its admin folder, or nothing if the worktree has to be made anew. */
async function reuseWorktree(request: CheckoutRequest, commit: string): Promise<string | undefined> {
  const { rig, worktree, fromScratch } = request;
  const admin = !fromScratch && existsSync(join(worktree, '.git')) ? worktreeAdminDir(rig, worktree) : undefined;
  if (!admin) return undefined;
  // The caller has this worktree to itself, so a lock here was left by a process that was killed.
  for (const lock of ['index.lock', 'HEAD.lock']) rmSync(join(admin, lock), { force: true });
  const submodules = (): string | undefined => readTextIfPresent(join(worktree, '.gitmodules'));
  try {
    const before = submodules();
    await checkOut(worktree, commit);
    // A submodule's clone would go on using its old address.
    if (submodules() !== before) return undefined;
    // In the sandbox this has no login, so a submodule that needs one to move on makes a new worktree.
    await updateSubmodules(rig, worktree, guardedGit(rig, worktree, WITH_LFS_CONTENT));
    return admin;
  } catch {
    // Whatever a kill or a test did to it, a new one does not have.
    return undefined;
  }
}

async function newWorktree({ rig, worktree }: CheckoutRequest, commit: string): Promise<string> {
  const admin = await addWorktree(rig, worktree, commit);
  await checkOut(worktree, commit);
  await updateSubmodules(rig, worktree, WITH_LFS_CONTENT);
  return admin;
}

async function checkOut(worktree: string, commit: string): Promise<void> {
  const args = ['checkout', '--quiet', '--force', '--no-recurse-submodules', '--detach', commit];
  await git(worktree, args, WITH_LFS_CONTENT);
}

async function removeUntracked({ rig, worktree }: CheckoutRequest, kept: string[]): Promise<void> {
  const guarded = guardedGit(rig, worktree);
  for (const folder of await repositoriesIn(worktree, guarded)) {
    const inside = kept.filter((path) => path.startsWith(folder)).map((path) => path.slice(folder.length));
    await git(
      join(worktree, folder),
      ['clean', '-ffdxq', ...inside.map((path) => `--exclude=${exactPattern(path)}`)],
      guarded,
    );
  }
}
