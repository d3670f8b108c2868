import type { Issue } from '../beads/issue.ts';
import { advance } from '../beads/molecule.ts';
import { notifyOverseer } from '../mail/notify.ts';
import { type AssignedIssue, move } from '../work/assignment.ts';
import { waysToAnswer } from '../work/outlook.ts';
import type { Run } from './run.ts';

/** Parks the work, with no agent running, until a person answers. Call inside a transaction. */
export function pauseAtCheckpoint({ rig, store, attempt }: Run, { id, assignment }: AssignedIssue, step: Issue): void {
  const reason = `It is at the checkpoint "${step.title}". Read it with: bd show ${id}`;
  advance(store, assignment.molecule);
  const waiting = move(store, id, 'waiting', { waiting_for: 'checkpoint', reason });
  notifyOverseer(rig.town, {
    from: store.actor,
    subject: `${id} waits for you: ${step.title}`,
    body: `${reason}\n${waysToAnswer(waiting)}`,
    about: id,
    key: `checkpoint:${attempt.id}`,
  });
}
