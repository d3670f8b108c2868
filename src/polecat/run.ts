import type { Store } from '../beads/store.ts';
import type { Logger } from '../system/log.ts';
import type { Rig } from '../town/rigs.ts';
import { type AssignedIssue, getAssigned, type State } from '../work/assignment.ts';
import { type Attempt, findAttempt } from '../work/attempts.ts';

/** What the parts of one runner share. */
export interface Run {
  rig: Rig;
  store: Store;
  attempt: Attempt;
  log: Logger;
}

/** The issue, if it is in this state and this attempt still speaks for it. */
export function issueIn({ store, attempt }: Run, state: State): AssignedIssue | undefined {
  if (findAttempt(store, attempt.id)?.ended_at !== null) return undefined;
  const issue = getAssigned(store, attempt.issue_id);
  return issue.assignment.state === state ? issue : undefined;
}

/** Writes a result, unless the issue has left the state that the result is about. */
export function conclude(run: Run, state: State, write: (issue: AssignedIssue) => void): void {
  run.store.transaction(() => {
    const issue = issueIn(run, state);
    if (issue) write(issue);
  });
}

const LOOK_EVERY_MS = 500;

/** Runs `work` with a signal that fires once the issue leaves this state. Work that gives up on that signal is no error. */
export async function whileIn(run: Run, state: State, work: (left: AbortSignal) => Promise<void>): Promise<void> {
  const left = new AbortController();
  const timer = setInterval(() => {
    try {
      if (!issueIn(run, state)) left.abort();
    } catch (error) {
      // Unknown is not over: the work goes on.
      run.log.warn({ err: error }, 'could not read the store');
    }
  }, LOOK_EVERY_MS);
  try {
    await work(left.signal);
  } catch (error) {
    if (!left.signal.aborted) throw error;
  } finally {
    clearInterval(timer);
  }
}
