import { UserError } from '../system/errors.ts';
import { tryGit } from '../system/git.ts';
import { withoutPassword } from '../town/repository.ts';
import type { Rig } from '../town/rigs.ts';

// Lets a working clone take a push to its checked-out branch while its tree is clean, with no change to its config.
const UPDATE_CLEAN_CHECKOUT = '--receive-pack=git -c receive.denyCurrentBranch=updateInstead receive-pack';

/** Pushes a commit as the target's new tip, never by force. Returns false if the target has moved. */
export async function pushToTarget(rig: Rig, commit: string): Promise<boolean> {
  const local = rig.url.startsWith('/') || rig.url.startsWith('file://');
  const flags = [
    '--porcelain',
    '--no-follow-tags',
    '--recurse-submodules=no',
    ...(local ? [UPDATE_CLEAN_CHECKOUT] : []),
  ];
  const { exitCode, stdout, stderr } = await tryGit(rig.repo, [
    'push',
    ...flags,
    '--',
    rig.url,
    `${commit}:refs/heads/${rig.target}`,
  ]);
  if (exitCode === 0) return true;
  if (/\[rejected\] \((fetch first|non-fast-forward)\)/.test(stdout)) return false;
  const refusal = stdout.match(/\[remote rejected\] \((.*)\)/)?.[1];
  if (refusal && /working (directory|tree)/i.test(refusal)) {
    throw new UserError(
      `${rig.url} has ${rig.target} checked out, and its tree is not clean: ${refusal}.`,
      'Commit or stash the changes there. The queue tries again by itself.',
    );
  }
  throw new UserError(
    `The push to ${withoutPassword(rig.url)} failed: ${[refusal, stderr.trim()].filter(Boolean).join('\n')}`,
    'The queue tries again by itself.',
  );
}
