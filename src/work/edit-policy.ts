import type { Issue } from '../beads/issue.ts';
import type { Store } from '../beads/store.ts';
import { UserError } from '../system/errors.ts';
import { assignmentOf, isInHand, reflectAssignment } from './assignment.ts';
import { closeMergeRequest } from './merge-requests.ts';
import { closeMolecule } from './steps.ts';

/**
 * What `bd` may do to slung work. Its status follows its assignment, so an agent cannot change it,
 * and a person's change is a decision that ends the assignment and is recorded as theirs.
 */
export function guardSlungWork(store: Store, before: Issue | undefined, after: Issue, byAgent: boolean): void {
  if (!before) return;
  if (before.merge_request !== undefined && before.status !== after.status) {
    throw new UserError(
      `${before.id} is a merge request, and its status belongs to the queue.`,
      'Change its issue instead.',
    );
  }
  const assignment = assignmentOf(before);
  if (!assignment || before.status === after.status) return;
  const closing = after.status === 'closed';
  if (!isInHand(before) && !(assignment.state === 'stopped' && closing)) return;
  if (byAgent) {
    if (after.status === 'in_progress') {
      after.status = before.status;
      return;
    }
    throw new UserError(
      `${before.id} stays as it is: a slung issue closes when its change lands.`,
      'When your work is committed, run: gt done',
    );
  }
  const reason = closing
    ? `Closed by ${store.actor} without landing: ${after.close_reason === 'Closed' ? (assignment.reason ?? 'no reason given') : after.close_reason}`
    : `Set to ${after.status} by ${store.actor}.`;
  const { status } = after;
  const state = closing ? 'finished' : 'stopped';
  closeMergeRequest(store, assignment.merge_request, `Withdrawn: ${reason}`);
  closeMolecule(store, assignment.molecule, undefined);
  reflectAssignment(after, { ...assignment, state, reason, waiting_for: undefined });
  after.status = status;
  store.recordEvent(before.id, 'moved', { from: assignment.state, to: state, reason });
}
