import { join } from 'node:path';
import type { Store } from '../beads/store.ts';
import { endProcesses, ProcessTree } from '../system/process-tree.ts';
import type { Rig } from '../town/rigs.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { assignmentOf, NEEDS_RUNNER } from '../work/assignment.ts';
import { type Attempt, endAttempt, runnerOf } from '../work/attempts.ts';
import { sendBack } from '../work/outcomes.ts';

/** Closes an attempt whose runner is dead or stuck, after ending whatever it left running. */
export async function reapAttempt(rig: Rig, store: Store, attempt: Attempt): Promise<void> {
  const runner = runnerOf(attempt);
  if (runner) await endProcesses([runner], 0);
  await new ProcessTree(attempt.id).end();
  store.transaction(() => {
    const state = assignmentOf(store.find(attempt.issue_id))?.state;
    if (!endAttempt(store, attempt, 'runner-died') || !state || !NEEDS_RUNNER.includes(state)) return;
    const report = `The work was interrupted: its runner died. The runner's log: ${join(rig.attempt(attempt.id), 'runner.log')}`;
    sendBack(store, attempt.issue_id, 'lost', report, rigSettings(rig));
  });
}
