import { messageOf, UserError } from '../system/errors.ts';
import { tryGit } from '../system/git.ts';
import { clip } from '../system/text.ts';
import { uploadLfsObjects } from '../town/lfs.ts';
import { hasLocalRemote, withoutPassword } from '../town/repository.ts';
import type { Rig } from '../town/rigs.ts';

/** The remote is there, and said no. Only a person can change that. */
export class PushRefused extends UserError {}

// Lets a working clone take a push to its checked-out branch while its tree is clean, with no change to its config.
const UPDATE_CLEAN_CHECKOUT = '--receive-pack=git -c receive.denyCurrentBranch=updateInstead receive-pack';
/** What a remote says when it wanted to take the push and could not. */
const REMOTE_FAULT = /failed to (update|lock)|cannot lock ref|unpacker error|internal server error/i;
const TRIES_AGAIN = 'The queue tries again by itself.';
const QUOTE_LIMIT = 3000;

/** Moves the target from `base` to a commit that descends from it. Does nothing if the target is no longer there. */
export async function pushToTarget(rig: Rig, base: string, commit: string): Promise<void> {
  const remote = withoutPassword(rig.url);
  const branch = `refs/heads/${rig.target}`;
  await uploadLfsObjects(rig, commit).catch((error: unknown) => {
    throw new UserError(`LFS objects cannot be sent to ${remote}: ${clip(messageOf(error), QUOTE_LIMIT)}`, TRIES_AGAIN);
  });
  const flags = [
    '--porcelain',
    '--no-follow-tags',
    '--no-signed',
    '--recurse-submodules=no',
    // This can only fast-forward. A plain push would also succeed on a target that was wound back, and undo that.
    `--force-with-lease=${branch}:${base}`,
    ...(hasLocalRemote(rig) ? [UPDATE_CLEAN_CHECKOUT] : []),
  ];
  const { exitCode, stdout, stderr } = await tryGit(rig.repo, ['push', ...flags, '--', rig.url, `${commit}:${branch}`]);
  if (exitCode === 0) return;
  // The second is a race that was lost after the remote had told us its tip.
  if (stdout.includes('[rejected] (stale info)') || / is at \w+ but expected \w+/.test(stdout + stderr)) return;

  const refusal = stdout.match(/\[remote rejected\] \((.*)\)/)?.[1];
  const said = clip(stderr.replace(/ +$/gm, '').trim(), QUOTE_LIMIT);
  if (!refusal || REMOTE_FAULT.test(refusal)) {
    throw new UserError(`The push to ${remote} failed: ${[refusal, said].filter(Boolean).join('\n')}`, TRIES_AGAIN);
  }
  if (/working (directory|tree)/i.test(refusal)) {
    throw new PushRefused(
      `${remote} has ${rig.target} checked out, and its tree is not clean: ${refusal}.`,
      `Commit or stash the changes there. ${TRIES_AGAIN}`,
    );
  }
  throw new PushRefused(
    `${remote} refused the push to ${rig.target} (${refusal}):\n${said}`,
    `Let the town push to ${rig.target}. A protected branch needs pull-request mode: gt rig config set ${rig.name} merge_queue.mode pr\nIf the remote objects to one change, take it out with gt mq reject. ${TRIES_AGAIN}`,
  );
}
