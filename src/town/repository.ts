import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { UserError } from '../system/errors.ts';
import { readTextIfPresent } from '../system/files.ts';
import { git, tryGit } from '../system/git.ts';
import { withLock } from '../system/lock.ts';
import type { Rig } from './rigs.ts';

const REFUSE_PUSH = `echo "The town pushes for you. Commit your work, then run: gt done" >&2; exit 1 #`;

/** The rig's bare repository, which every worktree hangs off. */
export async function createRepository(rig: Rig): Promise<void> {
  await git(rig.dir, ['init', '--quiet', '--bare', '--template=', `--initial-branch=${rig.target}`, rig.repo]);
  const settings: [string, string][] = [
    ['remote.origin.url', rig.url],
    ['remote.origin.fetch', '+refs/heads/*:refs/remotes/origin/*'],
    // The town pushes by URL. A push to `origin` comes from an agent, and gets the pointer.
    ['remote.origin.pushurl', '.'],
    ['remote.origin.receivepack', REFUSE_PUSH],
    ['core.logAllRefUpdates', 'true'],
    // Nobody is there to unlock a signing key, and a collection started by an agent would be killed with it.
    ['commit.gpgSign', 'false'],
    ['gc.auto', '0'],
    ['maintenance.auto', 'false'],
    ['core.repositoryFormatVersion', '1'],
    ['extensions.worktreeConfig', 'true'],
  ];
  for (const [key, value] of settings) await git(rig.repo, ['config', '--', key, value]);
  // With per-worktree settings on, a shared `core.bare` would make the worktrees bare too.
  await git(rig.repo, ['config', '--worktree', 'core.bare', 'true']);
  await git(rig.repo, ['config', '--local', '--unset', 'core.bare']);
}

/** The rig's copy of the remote's target branch. */
export function targetRef(rig: Rig): string {
  return `refs/remotes/origin/${rig.target}`;
}

export function withoutPassword(url: string): string {
  return url.replace(/^(https?:\/\/)[^/@]+@/, '$1***@');
}

/** Asks the remote for its target branch, and returns the tip. */
export function fetchTarget(rig: Rig): Promise<string> {
  return withLock(rig.lock('fetch'), async () => {
    const flags = ['--quiet', '--no-tags', '--no-write-fetch-head', '--no-recurse-submodules'];
    const result = await tryGit(rig.repo, [
      'fetch',
      ...flags,
      '--',
      rig.url,
      `+refs/heads/${rig.target}:${targetRef(rig)}`,
    ]);
    if (result.exitCode !== 0) {
      throw new UserError(
        `Cannot fetch ${rig.target} from ${withoutPassword(rig.url)}: ${result.stderr.trim()}`,
        'Check that the remote is up, and that git can reach it without a prompt.',
      );
    }
    return git(rig.repo, ['rev-parse', targetRef(rig)]);
  });
}

/** The folder in the bare repository that holds a worktree's index and settings. */
export function worktreeAdminDir(rig: Rig, worktree: string): string | undefined {
  const registry = join(rig.repo, 'worktrees');
  const dirs = existsSync(registry) ? readdirSync(registry).map((name) => join(registry, name)) : [];
  return dirs.find(
    (dir) => resolve(dir, readTextIfPresent(join(dir, 'gitdir'))?.trim() ?? '') === join(worktree, '.git'),
  );
}

/** Makes a worktree with no files yet, in place of anything left at that path. Returns its admin folder. */
export async function addWorktree(rig: Rig, worktree: string, commit: string): Promise<string> {
  await removeWorktree(rig, worktree);
  await withLock(rig.lock('worktrees'), () =>
    git(rig.repo, ['worktree', 'add', '--quiet', '--no-checkout', '--detach', '--', worktree, commit]),
  );
  const admin = worktreeAdminDir(rig, worktree);
  if (!admin) throw new Error(`git did not register the worktree ${worktree}.`);
  return admin;
}

/** Deletes a worktree whatever it holds. Save the work first. */
export async function removeWorktree(rig: Rig, worktree: string): Promise<void> {
  rmSync(worktree, { recursive: true, force: true, maxRetries: 3 });
  const admin = worktreeAdminDir(rig, worktree);
  if (admin) await withLock(rig.lock('worktrees'), () => rmSync(admin, { recursive: true, force: true }));
}
