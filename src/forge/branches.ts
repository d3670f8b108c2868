// The branches of pull requests, on the rig's remote. They travel by git, with git's own credentials.
import { UserError } from '../system/errors.ts';
import { git, tryGit } from '../system/git.ts';
import { withLock } from '../system/lock.ts';
import { clip } from '../system/text.ts';
import { uploadLfsObjects } from '../town/lfs.ts';
import { tryFetch, withoutPassword } from '../town/repository.ts';
import type { Rig } from '../town/rigs.ts';

export class BranchRefused extends UserError {}

/** Agents find the branch there, as `origin/<branch>`. */
export function trackingRef(branch: string): string {
  return `refs/remotes/origin/${branch}`;
}

/** Where the branch is on the remote, if it is there. It is copied to the ref `copy`. */
export function fetchBranch(rig: Rig, branch: string, copy: string): Promise<string | undefined> {
  return withLock(rig.lock('fetch'), async () => {
    const { exitCode, stderr } = await tryFetch(rig, rig.url, `+refs/heads/${branch}:${copy}`);
    if (exitCode === 0) return git(rig.repo, ['rev-parse', copy]);
    if (stderr.includes("couldn't find remote ref")) return undefined;
    throw new UserError(
      `Cannot fetch ${branch} from ${withoutPassword(rig.url)}: ${stderr.trim()}`,
      'Check that the remote is up, and that git can reach it without a prompt.',
    );
  });
}

/**
 * Moves a branch, only if it is still at `from`, and says whether it was. No `from` makes the branch, and no `to`
 * deletes it.
 */
export async function moveBranch(rig: Rig, branch: string, from?: string, to?: string): Promise<boolean> {
  const ref = `refs/heads/${branch}`;
  if (to) await uploadLfsObjects(rig, to);
  const flags = ['--porcelain', '--no-follow-tags', '--no-signed', '--recurse-submodules=no'];
  const lease = `--force-with-lease=${ref}:${from ?? ''}`;
  const push = ['push', ...flags, lease, '--', rig.url, `${to ?? ''}:${ref}`];
  const { exitCode, stdout, stderr } = await tryGit(rig.repo, push);
  if (exitCode === 0) return true;
  if (stdout.includes('(stale info)') || / is at \w+ but expected \w+/.test(stdout + stderr)) return false;
  const refusal = stdout.match(/\[remote rejected\] \((.*)\)/)?.[1];
  const said = clip(stderr.replace(/ +$/gm, '').trim(), 3000);
  const remote = withoutPassword(rig.url);
  if (!refusal) throw new UserError(`The push to ${remote} failed: ${said}`, 'Check that git can push there.');
  throw new BranchRefused(
    `${remote} refused the push to ${branch} (${refusal}):\n${said}`,
    `Let the town push to ${branch}.`,
  );
}
