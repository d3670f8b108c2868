import { ADAPTERS } from '../agents/adapters.ts';
import { interactiveCommand } from '../agents/interactive.ts';
import type { Prepared } from '../agents/launch.ts';
import { TerminalSession } from '../agents/terminal.ts';
import { explain } from '../system/errors.ts';
import { moveRequest, type Request, takeRequests } from '../work/requests.ts';
import { askerIsThere } from './request-desk.ts';
import { issueIn, type Run, repeatUntil } from './run.ts';

const LOOK_EVERY_MS = 250;

/** Opens the conversation in a terminal, inside the same sandbox, until the person leaves it or the work moves on. */
export async function lendToPerson(run: Run, prepared: Prepared, request: Request): Promise<void> {
  const { rig, store, attempt } = run;
  const { agent, launch } = prepared;
  const record = (kind: string): void =>
    store.transaction(() => store.recordEvent(attempt.issue_id, kind, { attempt: attempt.id }));
  // An agent with no interface of its own leaves the person a shell in its worktree.
  const commandLine = ADAPTERS[agent.type].interactive ? interactiveCommand(agent, launch) : 'bash --norc';
  const session = new TerminalSession(
    { ...prepared, commandLine, folder: rig.attempt(attempt.id), byHand: true },
    () => undefined,
  );
  try {
    await session.opened;
  } catch (error) {
    moveRequest(store, request.id, 'taken', 'refused', explain(error));
    return;
  }
  moveRequest(store, request.id, 'taken', 'granted');
  record('taken-over');
  await repeatUntil(run, session.exited, LOOK_EVERY_MS, () => {
    for (const { id } of takeRequests(store, attempt.id))
      moveRequest(store, id, 'taken', 'refused', 'a person has taken it over');
    return askerIsThere(request) && issueIn(run, 'working') ? undefined : session.end();
  });
  record('handed-back');
}
