import { existsSync } from 'node:fs';
import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { type GitOptions, git } from '../system/git.ts';
import type { Rig } from './rigs.ts';

/** Checks LFS files out as pointers. */
export const NO_LFS_DOWNLOAD: GitOptions = { env: { GIT_LFS_SKIP_SMUDGE: '1' } };

/** Checks LFS files out whole, whatever the user's own settings leave out. */
export const WITH_LFS_CONTENT: GitOptions = { env: { GIT_LFS_SKIP_SMUDGE: '0', GIT_LFS_SKIP_DOWNLOAD_ERRORS: '0' } };

function holdsLfsObjects(gitDir: string): boolean {
  return existsSync(join(gitDir, 'lfs', 'objects'));
}

/** Sends the remote the LFS objects that a commit adds. The town's git runs no hooks, so a push alone would not. */
export async function uploadLfsObjects(rig: Rig, commit: string): Promise<void> {
  if (!holdsLfsObjects(rig.repo)) return;
  await git(rig.repo, ['-c', `remote.origin.pushurl=${rig.url}`, 'lfs', 'push', 'origin', commit]);
}

/** Gives the rig the LFS objects that a clone has and its remote does not. */
export async function takeLfsObjects(rig: Rig, gitDir: string): Promise<void> {
  if (!holdsLfsObjects(gitDir)) return;
  const objects = join('lfs', 'objects');
  // Each is named by its hash, so one that is already there is the same.
  await cp(join(gitDir, objects), join(rig.repo, objects), { recursive: true, force: false });
}
