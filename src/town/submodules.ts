import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type GitOptions, git, splitNul, tryGit } from '../system/git.ts';
import { hasLocalRemote } from './repository.ts';
import type { Rig } from './rigs.ts';

function hasSubmodules(worktree: string): boolean {
  return existsSync(join(worktree, '.gitmodules'));
}

/** Checks out a worktree's submodules from their own remotes, which is how a commit that was never pushed shows. */
export async function updateSubmodules(rig: Rig, worktree: string, options: GitOptions = {}): Promise<void> {
  if (!hasSubmodules(worktree)) return;
  // Not `--init`: it copies addresses into the config that all worktrees share, where they outlast their commit.
  const settings = ['submodule.active=.', ...(await declaredAddresses(worktree))];
  // git refuses submodules on the local disk unless told otherwise, and a project that is itself there has no others.
  if (hasLocalRemote(rig)) settings.push('protocol.file.allow=always');
  const update = ['submodule', 'update', '--quiet', '--checkout', '--force', '--recursive'];
  await git(worktree, [...settings.flatMap((setting) => ['-c', setting]), ...update], options);
}

/** Settings that put this commit's addresses ahead of any that an agent's `git submodule add` left in the config. */
async function declaredAddresses(worktree: string): Promise<string[]> {
  const query = ['config', '-z', '--file=.gitmodules', '--get-regexp', '^submodule\\.[^=]*\\.url$'];
  return splitNul((await tryGit(worktree, query)).stdout)
    .filter((entry) => !/\n(\.\.?\/|-)/.test(entry))
    .map((entry) => entry.replace('\n', '='));
}

/** The worktree itself, as '', and the folder of each submodule in it at any depth, ending in a slash. */
export async function repositoriesIn(worktree: string, options: GitOptions): Promise<string[]> {
  if (!hasSubmodules(worktree)) return [''];
  const listing = ['submodule', 'foreach', '--quiet', '--recursive', 'printf "%s/\\0" "$displaypath"'];
  return ['', ...splitNul(await git(worktree, ['-c', 'submodule.active=.', ...listing], options))];
}
