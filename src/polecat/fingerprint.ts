import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { splitNul, tryGit } from '../system/git.ts';

/** Text that changes when a worktree's commit or uncommitted files do. Takes no lock that the agent's git could trip on. */
export async function treeFingerprint(worktree: string): Promise<string> {
  const env = { GIT_OPTIONAL_LOCKS: '0' };
  const [head, status] = await Promise.all([
    tryGit(worktree, ['rev-parse', 'HEAD^{tree}']),
    tryGit(worktree, ['status', '--porcelain', '-z', '--no-renames', '--untracked-files=all'], { env }),
  ]);
  const files = splitNul(status.stdout).map((entry) => {
    const stat = lstatSync(join(worktree, entry.slice(3)), { throwIfNoEntry: false });
    return `${entry} ${stat?.size} ${stat?.mtimeMs}`;
  });
  return [head.stdout, ...files].join('\n');
}
