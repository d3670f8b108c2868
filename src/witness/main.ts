// The witness keeps one rig's polecats in step with its assignments.
import { isAlive } from '../system/process-table.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { issuesInHand } from '../work/assignment.ts';
import { attemptsAt, openAttempts, runnerOf } from '../work/attempts.ts';
import { listPolecats } from '../work/polecats.ts';
import { type RigContext, runRigRole } from '../work/role-loop.ts';
import { decide, type Facts } from './decide.ts';
import { reapAttempt } from './reap.ts';
import { removePolecat } from './remove.ts';
import { startRunner } from './start.ts';

function readFacts({ rig, store }: RigContext): Facts {
  // Attempts first: a runner records its result before it ends, so none is seen ended with its result missing.
  const open = openAttempts(store).map((attempt) => {
    const runner = runnerOf(attempt);
    return { attempt, alive: runner !== undefined && isAlive(runner) };
  });
  const inHand = issuesInHand(store).map((issue) => ({
    issue,
    history: attemptsAt(store, issue.id).filter(
      (past) => past.ended_at && past.started_at >= issue.assignment.slung_at,
    ),
  }));
  return { open, inHand, polecats: listPolecats(store), maxPolecats: rigSettings(rig).max_polecats };
}

await runRigRole('witness', (context) => async () => {
  const { actions, waitMs } = decide(readFacts(context), Date.now());
  // One polecat's trouble must not keep the others waiting.
  const errors: unknown[] = [];
  for (const action of actions) {
    try {
      if (action.type === 'reap') await reapAttempt(context, action.attempt);
      else if (action.type === 'start') startRunner(context, action.issue);
      else await removePolecat(context, action.polecat);
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
  return actions.length > 0 ? 0 : waitMs;
});
