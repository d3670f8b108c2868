import { cpSync, existsSync, lstatSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gateConfinement, guardedGit } from '../sandbox/confine.ts';
import { UserError } from '../system/errors.ts';
import { type GitOptions, git, splitNul } from '../system/git.ts';
import { runShell, type ShellResult } from '../system/shell.ts';
import type { Rig } from '../town/rigs.ts';
import type { RigSettings } from '../town/settings/rig.ts';
import { repositoriesIn } from '../town/submodules.ts';

export interface SetupRequest {
  rig: Rig;
  settings: RigSettings;
  worktree: string;
  logFile: string;
  signal?: AbortSignal;
}

export interface SetupResult {
  failure?: ShellResult;
  /** The untracked paths that now exist. A folder ends in a slash. */
  outputs: string[];
}

/** Where each of the rig's `copy_files` comes from: the rig's settings, or else a remote that is a working clone. */
export function filesToCopy(rig: Rig, settings: RigSettings): { name: string; source: string }[] {
  const store = join(rig.dir, 'settings', 'files');
  return settings.copy_files.map((name) => {
    const source = [store, ...(rig.url.startsWith('/') ? [rig.url] : [])]
      .map((dir) => join(dir, name))
      .find(existsSync);
    if (source) return { name, source };
    throw new UserError(`The rig's copy_files names ${name}, which was not found.`, `Put it at ${join(store, name)}`);
  });
}

/** Copies the rig's files into a worktree with no edits in it, and runs the setup command there. */
export async function runSetup(request: SetupRequest, checkout: GitOptions = {}): Promise<SetupResult> {
  const { rig, settings, worktree, logFile, signal } = request;
  const { setup_command: command, timeout_seconds: timeoutSeconds } = settings.merge_queue;
  const files = filesToCopy(rig, settings);
  if (!command && files.length === 0) return { outputs: [] };
  for (const { name, source } of files) copyInto(worktree, name, source);
  const result = command
    ? await runShell({
        command,
        cwd: worktree,
        confinement: gateConfinement(rig, worktree),
        logFile,
        timeoutSeconds,
        signal,
      })
    : undefined;
  // An edit that setup made to a tracked file, such as a rewritten lockfile, belongs to nobody's change.
  await git(worktree, ['reset', '--quiet', '--hard'], checkout);
  const guarded = guardedGit(rig, worktree);
  const outputs: string[] = [];
  for (const folder of await repositoriesIn(worktree, guarded)) {
    const untracked = await git(join(worktree, folder), ['ls-files', '-z', '--others', '--directory'], guarded);
    outputs.push(...splitNul(untracked).map((path) => folder + path));
  }
  return { failure: result?.verdict === 'passed' ? undefined : result, outputs };
}

/** A committed link on the way could lead the copy out of the worktree, so it is removed first. */
function copyInto(worktree: string, name: string, source: string): void {
  let path = worktree;
  for (const part of name.split('/')) {
    path = join(path, part);
    if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) rmSync(path);
  }
  cpSync(source, path, { recursive: true, dereference: true });
}

/** The gitignore pattern for exactly this path. */
export function exactPattern(path: string): string {
  return `/${path.replace(/[\\*?[\] ]/g, '\\$&').replaceAll('\n', '?')}`;
}
