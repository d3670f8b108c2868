import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { UserError } from '../system/errors.ts';
import { readTextIfPresent, removeTree } from '../system/files.ts';
import { type GitResult, git, OWNED_SETTING, tryGit } from '../system/git.ts';
import { withLock } from '../system/lock.ts';
import type { Rig } from './rigs.ts';

const DROPPED_TIPS = 'refs/gt/dropped/';

/** What every rig's repository is set to, in the syntax of git's config file. */
const SETTINGS = `[remote "origin"]
\tfetch = +refs/heads/*:refs/remotes/origin/*
\t# The town pushes by URL. A push to origin comes from an agent, and gets the pointer.
\tpushurl = .
\treceivepack = "echo 'The town pushes for you. Commit your work, then run: gt done' >&2; exit 1 #"
# So that a bare git push gets that far.
[push]
\tdefault = current
[core]
\tlogAllRefUpdates = true
# Nobody is there to unlock a signing key, and a collection started by an agent would be killed with it.
[commit]
\tgpgSign = false
[gc]
\tauto = 0
[maintenance]
\tauto = false
# As git lfs install would set them. They act only on a project that asks for LFS.
[filter "lfs"]
\tprocess = git-lfs filter-process
\trequired = true
[submodule]
\tactive = .
[extensions]
\tworktreeConfig = true
`;

/** The rig's bare repository, which every worktree hangs off. */
export async function createRepository(rig: Rig): Promise<void> {
  await git(rig.dir, ['init', '--quiet', '--bare', '--template=', `--initial-branch=${rig.target}`, rig.repo]);
  const config = join(rig.repo, 'config');
  const initial = readFileSync(config, 'utf8').replace('repositoryformatversion = 0', 'repositoryformatversion = 1');
  // With per-worktree settings on, a shared `core.bare` would make the worktrees bare too.
  writeFileSync(config, initial.replace('\tbare = true\n', '') + SETTINGS);
  writeFileSync(`${config}.worktree`, '[core]\n\tbare = true\n');
  await git(rig.repo, ['config', OWNED_SETTING, 'true']);
  await git(rig.repo, ['config', '--', ...(await addressSetting(rig))]);
}

/** Sandboxes read the repository's config, so an address with a login in it is kept where they cannot look. */
async function addressSetting(rig: Rig): Promise<[string, string]> {
  if (withoutPassword(rig.url) === rig.url) return ['remote.origin.url', rig.url];
  await git(rig.dir, ['config', '--file', join(rig.dir, '.remote'), 'remote.origin.url', rig.url]);
  return ['include.path', '../.remote'];
}

/** The rig's copy of the remote's target branch. */
export function targetRef(rig: Rig): string {
  return `refs/remotes/origin/${rig.target}`;
}

export function withoutPassword(url: string): string {
  return url.replace(/^(https?:\/\/)[^/@]+@/, '$1***@');
}

export function hasLocalRemote(rig: Rig): boolean {
  return rig.url.startsWith('/') || rig.url.startsWith('file://');
}

/** Fetches from any repository into the rig's. */
export async function tryFetch(rig: Rig, url: string, refspec: string): Promise<GitResult> {
  const args = ['fetch', '--no-tags', '--no-write-fetch-head', '--no-recurse-submodules', '--', url, refspec];
  const result = await tryGit(rig.repo, args);
  if (result.exitCode === 0 || !result.stderr.includes('worktrees/')) return result;
  // A fetch reads every worktree's HEAD, and fails on one that is being made or was left half made.
  return withLock(rig.lock('worktrees'), () => {
    removeHalfMadeWorktrees(rig);
    return tryGit(rig.repo, args);
  });
}

/**
 * Asks the remote for its target branch, and returns the tip. With `since`, any fetch that began from that time on
 * will do, so that polecats which start together share one.
 */
export function fetchTarget(rig: Rig, since: number = Number.POSITIVE_INFINITY): Promise<string> {
  return withLock(rig.lock('fetch'), async () => {
    const [record, began] = [join(rig.witness, 'last-fetch'), Date.now()];
    const last = Number(readTextIfPresent(record));
    // One that lies ahead was made before the clock was set back.
    if (last >= since && last <= began) return targetTip(rig);
    const refspec = `refs/heads/${rig.target}:${targetRef(rig)}`;
    let result = await tryFetch(rig, rig.url, refspec);
    if (result.exitCode !== 0 && result.stderr.includes('(non-fast-forward)')) {
      const dropped = await targetTip(rig);
      await git(rig.repo, ['update-ref', DROPPED_TIPS + dropped, dropped]);
      result = await tryFetch(rig, rig.url, `+${refspec}`);
    }
    if (result.exitCode !== 0) {
      throw new UserError(
        `Cannot fetch ${rig.target} from ${withoutPassword(rig.url)}: ${result.stderr.trim()}`,
        'Check that the remote is up, and that git can reach it without a prompt.',
      );
    }
    // Losing it, as on a full disk, only costs a fetch.
    await writeFile(record, String(began)).catch(() => undefined);
    return targetTip(rig);
  });
}

/**
 * As `fetchTarget`, after the town has pushed from `base` to `pushed`. A fetch reads the commit of every ref in the
 * rig, which can be spared if the remote says that it is at the very commit that was sent.
 */
export async function confirmTarget(rig: Rig, base: string, pushed: string): Promise<string> {
  const ref = `refs/heads/${rig.target}`;
  const confirmed = await withLock(rig.lock('fetch'), async () => {
    const { stdout } = await tryGit(rig.repo, ['ls-remote', '--heads', '--', rig.url, ref]);
    if (!stdout.split('\n').includes(`${pushed}\t${ref}`)) return false;
    return (await tryGit(rig.repo, ['update-ref', targetRef(rig), pushed, base])).exitCode === 0;
  });
  return confirmed ? pushed : fetchTarget(rig);
}

/** The target's tip as last fetched. A ref that has a file of its own is read without starting git. */
export async function targetTip(rig: Rig): Promise<string> {
  const loose = readTextIfPresent(join(rig.repo, targetRef(rig)))?.match(/^([0-9a-f]{40,64})\n$/)?.[1];
  return loose ?? git(rig.repo, ['rev-parse', targetRef(rig)]);
}

/** The tips that the target had before each time that someone rewrote it. */
export async function droppedTips(rig: Rig): Promise<string[]> {
  return (await git(rig.repo, ['for-each-ref', '--format=%(objectname)', DROPPED_TIPS])).split('\n').filter(Boolean);
}

function adminDirs(rig: Rig): string[] {
  const registry = join(rig.repo, 'worktrees');
  return existsSync(registry) ? readdirSync(registry).map((name) => join(registry, name)) : [];
}

/** Call with the worktrees lock. git marks a worktree so until it has finished adding it. */
function removeHalfMadeWorktrees(rig: Rig): void {
  for (const dir of adminDirs(rig)) {
    if (readTextIfPresent(join(dir, 'locked'))?.trim() === 'initializing')
      rmSync(dir, { recursive: true, force: true });
  }
}

/** The folder in the bare repository that holds a worktree's index and settings. */
export function worktreeAdminDir(rig: Rig, worktree: string): string | undefined {
  return adminDirs(rig).find(
    (dir) => resolve(dir, readTextIfPresent(join(dir, 'gitdir'))?.trim() ?? '') === join(worktree, '.git'),
  );
}

/** Makes a worktree with no files yet, in place of anything left at that path. Returns its admin folder. */
export async function addWorktree(rig: Rig, worktree: string, commit: string): Promise<string> {
  await removeWorktree(rig, worktree);
  await withLock(rig.lock('worktrees'), () => {
    removeHalfMadeWorktrees(rig);
    return git(rig.repo, ['worktree', 'add', '--quiet', '--no-checkout', '--detach', '--', worktree, commit]);
  });
  const admin = worktreeAdminDir(rig, worktree);
  if (!admin) throw new Error(`git did not register the worktree ${worktree}.`);
  return admin;
}

/** Deletes a worktree whatever it holds. Save the work first. */
export async function removeWorktree(rig: Rig, worktree: string): Promise<void> {
  await Promise.all([worktree, rig.homeOf(worktree)].map(removeTree));
  const admin = worktreeAdminDir(rig, worktree);
  if (admin) await withLock(rig.lock('worktrees'), () => rmSync(admin, { recursive: true, force: true }));
}
