import type { Store } from '../beads/store.ts';
import { firstLine } from '../system/text.ts';
import type { RigSettings } from '../town/settings/rig.ts';
import { type Assignment, getAssigned, move, type Setback } from './assignment.ts';
import { closeMergeRequest } from './merge-requests.ts';
import { closeMolecule, reopenMolecule } from './steps.ts';

/** How often work may go back for each kind of setback. */
function allowance(settings: RigSettings): Record<Setback, { times: number; what: string }> {
  return {
    red: { times: settings.merge_queue.max_red_gates, what: 'The gate was red' },
    review: { times: settings.merge_queue.max_red_gates, what: 'The reviewers refused the change' },
    conflict: { times: settings.merge_queue.max_conflicts, what: 'The change conflicted with the target' },
    crash: { times: settings.polecat.max_attempts - 1, what: 'The agent ended without finishing' },
  };
}

/** Returns work to its worktree with the reason, or stops it once that kind of setback has used up its tries. */
export function sendBack(store: Store, id: string, kind: Setback, feedback: string, settings: RigSettings): void {
  store.transaction(() => {
    const { assignment } = getAssigned(store, id);
    const count = (assignment.setbacks[kind] ?? 0) + 1;
    const setbacks = { ...assignment.setbacks, [kind]: count };
    const { times, what } = allowance(settings)[kind];
    if (count > times) {
      stop(store, id, `${what} ${count === 1 ? 'once' : `${count} times`}. The last time: ${feedback}`, { setbacks });
      return;
    }
    closeMergeRequest(store, assignment.merge_request, `Sent back: ${firstLine(feedback)}`);
    reopenMolecule(store, assignment.molecule);
    // After a crash the agent still has to answer whatever it was told before.
    const told = kind === 'crash' ? (assignment.feedback ?? feedback) : feedback;
    move(store, id, 'working', {
      setbacks,
      feedback: told,
      reason: firstLine(feedback),
      merge_request: undefined,
      exit: undefined,
    });
  });
}

/** Defers the issue. The witness saves the work, and the next sling starts from it. */
export function stop(store: Store, id: string, reason: string, changes: Partial<Assignment> = {}): void {
  end(store, id, `Stopped: ${firstLine(reason)}`, () => move(store, id, 'stopped', { ...changes, reason }));
}

/** Closes the issue. Call only after seeing the commit on the remote's target. */
export function land(store: Store, id: string, commit: string): void {
  end(store, id, `Landed as ${commit}`, () =>
    move(store, id, 'landed', { landed_commit: commit, feedback: undefined }),
  );
}

/** Closes the issue with nothing merged: it was slung that way, or a person decided so. */
export function finish(store: Store, id: string, reason: string): void {
  end(store, id, `Withdrawn: ${reason}`, () => move(store, id, 'finished', { reason, feedback: undefined }));
}

function end(store: Store, id: string, requestReason: string, moveIssue: () => void): void {
  store.transaction(() => {
    const { assignment } = getAssigned(store, id);
    closeMergeRequest(store, assignment.merge_request, requestReason);
    closeMolecule(store, assignment.molecule, undefined);
    moveIssue();
  });
}
