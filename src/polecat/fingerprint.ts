import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { tryGit } from '../system/git.ts';
import type { Rig } from '../town/rigs.ts';
import { uncommittedPaths } from './inspect-change.ts';

/** Text that changes when a worktree's commit or uncommitted files do. */
export async function treeFingerprint(rig: Rig, worktree: string): Promise<string> {
  const [head, paths] = await Promise.all([
    tryGit(worktree, ['rev-parse', 'HEAD^{tree}']),
    uncommittedPaths(rig, worktree).catch(() => []),
  ]);
  const files = paths.map((path) => {
    const stat = lstatSync(join(worktree, path), { throwIfNoEntry: false });
    return `${path} ${stat?.size} ${stat?.mtimeMs}`;
  });
  return [head.stdout, ...files].join('\n');
}
