import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { UserError } from '../system/errors.ts';
import { tryGit } from '../system/git.ts';
import { withoutPassword } from './repository.ts';

export interface Remote {
  url: string;
  target: string;
}

/** Checks that a remote answers and has the branch, or finds its default one. A path becomes absolute. */
export async function inspectRemote(cwd: string, address: string, branch: string | undefined): Promise<Remote> {
  const url = address !== '' && existsSync(resolve(cwd, address)) ? realpathSync(resolve(cwd, address)) : address;
  const shown = withoutPassword(url);
  const patterns = ['HEAD', 'refs/heads/*'];
  const { exitCode, stdout, stderr } = await tryGit('/', ['ls-remote', '--symref', '--', url, ...patterns]);
  if (exitCode !== 0) {
    throw new UserError(
      `Cannot reach ${shown}: ${stderr.trim().split('\n\n')[0]}`,
      'Check the address, and that `git ls-remote` works on it without a prompt.',
    );
  }
  const branches = [...stdout.matchAll(/^\w+\trefs\/heads\/(.+)$/gm)].map((match) => match[1] as string);
  if (branches.length === 0) {
    throw new UserError(`${shown} has no commits.`, 'Push a first commit to it, then add the rig again.');
  }
  // A working clone's HEAD is whatever its owner has checked out; its own origin knows the default.
  const candidates = branch
    ? [branch]
    : [
        stdout.match(/^ref: refs\/remotes\/origin\/(.+)\trefs\/remotes\/origin\/HEAD$/m)?.[1],
        stdout.match(/^ref: refs\/heads\/(.+)\tHEAD$/m)?.[1],
        'main',
        'master',
        branches.length === 1 ? branches[0] : undefined,
      ];
  const target = candidates.find((name) => name !== undefined && branches.includes(name));
  if (target) return { url, target };
  throw new UserError(
    branch ? `${shown} has no branch "${branch}".` : `${shown} does not name a default branch.`,
    `Pass --branch with one of: ${branches.slice(0, 10).join(', ')}`,
  );
}
