import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { readTextIfPresent, writeJson } from '../system/files.ts';
import { git } from '../system/git.ts';
import type { ShellResult } from '../system/shell.ts';
import { addWorktree, worktreeAdminDir } from '../town/repository.ts';
import { exactPattern, filesToCopy, runSetup, type SetupRequest } from './setup.ts';

interface SetupRecord {
  inputs: string;
  outputs: string[];
}

const MANIFESTS =
  /(\t|\/)(package\.json|.*[.-]lock(\.json|\.yaml)?|go\.(mod|sum)|Cargo\.toml|pyproject\.toml|setup\.py|requirements.*\.txt)$/;

/**
 * Makes a reusable worktree hold exactly one commit's files, plus what setup installed.
 * Setup runs again only when its inputs change. Returns setup's failure, if it had one.
 */
export async function checkOutClean(request: SetupRequest, commit: string): Promise<ShellResult | undefined> {
  const { rig, settings, worktree } = request;
  const existing = existsSync(join(worktree, '.git')) ? worktreeAdminDir(rig, worktree) : undefined;
  const admin = existing ?? (await addWorktree(rig, worktree, commit));
  const recordFile = join(admin, 'gt-setup.json');
  const record = JSON.parse(readTextIfPresent(recordFile) ?? 'null') as SetupRecord | null;
  const manifests = (await git(rig.repo, ['ls-tree', '-r', commit])).split('\n').filter((line) => MANIFESTS.test(line));
  const copied = filesToCopy(rig, settings).map(({ name }) => name);
  const inputs = JSON.stringify([settings.merge_queue.setup_command, copied, manifests]);
  const kept = record?.inputs === inputs ? record.outputs : undefined;
  if (!kept) rmSync(recordFile, { force: true });

  // The caller has this worktree to itself, so a lock here was left by a process that was killed.
  rmSync(join(admin, 'index.lock'), { force: true });
  await git(worktree, ['checkout', '--quiet', '--force', '--detach', commit]);
  await git(worktree, ['clean', '-ffdxq', ...(kept ?? []).map((path) => `--exclude=${exactPattern(path)}`)]);
  if (kept) return undefined;
  const { failure, outputs } = await runSetup(request);
  if (!failure) writeJson(recordFile, { inputs, outputs } satisfies SetupRecord);
  return failure;
}
