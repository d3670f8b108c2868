import { join } from 'node:path';
import { ProcessTree } from '../system/process-tree.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { assignmentOf } from '../work/assignment.ts';
import { type Attempt, endAttempt } from '../work/attempts.ts';
import { sendBack } from '../work/outcomes.ts';
import type { RigContext } from '../work/role-loop.ts';

/** Closes an attempt whose runner died, after ending whatever it left running. */
export async function reapAttempt({ rig, store, log }: RigContext, attempt: Attempt): Promise<void> {
  await new ProcessTree(attempt.id).end();
  store.transaction(() => {
    if (!endAttempt(store, attempt, 'runner-died')) return;
    log.warn({ issue: attempt.issue_id, attempt: attempt.id }, 'runner died');
    const state = assignmentOf(store.find(attempt.issue_id))?.state;
    if (state !== 'working') return;
    const report = `The agent's runner died. Its log: ${join(rig.attempt(attempt.id), 'runner.log')}`;
    sendBack(store, attempt.issue_id, 'crash', report, rigSettings(rig));
  });
}
