import { progressOf } from '../../../beads/molecule.ts';
import type { Store } from '../../../beads/store.ts';
import { type DoneRequest, declareDone } from '../../../polecat/done.ts';
import { requestHandoff } from '../../../polecat/handoff.ts';
import { type Caller, findCaller, hookOf } from '../../../polecat/hook.ts';
import { polecatPrompt } from '../../../polecat/prompt.ts';
import { UserError } from '../../../system/errors.ts';
import { readTemplate } from '../../../system/installation.ts';
import { oneLine } from '../../../system/text.ts';
import { polecatAddress } from '../../../town/identity.ts';
import { requireTown } from '../../../town/locate.ts';
import { withRigStore } from '../../../work/store.ts';
import { type Context, print, report } from '../../context.ts';

const EMPTY_HOOK = 'Nothing is on your hook.';

function asPolecat<Result>(caller: Caller, work: (store: Store) => Promise<Result> | Result): Promise<Result> {
  return withRigStore(caller.rig, polecatAddress(caller.rig.name, caller.name), work);
}

function requireCaller(context: Context, command: string): Caller {
  const caller = findCaller(requireTown(context), context);
  if (caller) return caller;
  throw new UserError(`${command} is for a polecat, and this is not one.`, "Run it inside a polecat's worktree.");
}

export async function prime(context: Context): Promise<void> {
  const caller = findCaller(requireTown(context), context);
  if (!caller) return print(context, readTemplate('prompts', 'mayor.md').trimEnd());
  await asPolecat(caller, async (store) => {
    const issue = hookOf(store, caller)?.issue;
    print(context, issue ? (await polecatPrompt(caller.rig, store, issue)).trimEnd() : EMPTY_HOOK);
  });
}

export async function hook(context: Context, options: { json?: boolean }): Promise<void> {
  const caller = findCaller(requireTown(context), context);
  const found =
    caller &&
    (await asPolecat(caller, (store) => {
      const issue = hookOf(store, caller)?.issue;
      return issue && { issue, step: progressOf(store, issue.assignment.molecule).current };
    }));
  report(context, options.json, found ?? { issue: null }, () => {
    if (!found) return [EMPTY_HOOK];
    const { issue, step } = found;
    const { state, branch } = issue.assignment;
    return [
      `${issue.id}  ${oneLine(issue.title)}`,
      `${state}, on the branch ${branch}`,
      ...(step ? [`Step ${step.id}: ${step.title}`] : []),
    ];
  });
}

export async function done(
  context: Context,
  options: Omit<DoneRequest, 'noChanges'> & { changes: boolean; on?: string[] },
): Promise<void> {
  const caller = requireCaller(context, 'gt done');
  const { id, assignment } = await asPolecat(caller, (store) =>
    declareDone(store, caller, { ...options, noChanges: !options.changes, links: options.on }),
  );
  const outcome =
    assignment.state === 'checking'
      ? `Handed in ${assignment.commit?.slice(0, 10)} for ${id}. The town now checks it; if that fails, you will be called back.`
      : `${id} is now ${assignment.state}, with your reason on record.`;
  print(context, outcome, 'Make no more changes, and end your session.');
}

export async function handoff(context: Context, options: { subject?: string; message?: string }): Promise<void> {
  const caller = requireCaller(context, 'gt handoff');
  const note = [options.subject, options.message].filter(Boolean).join('\n');
  const id = await asPolecat(caller, (store) => requestHandoff(store, caller, note));
  print(context, `A fresh conversation takes over ${id}. End your session.`);
}
