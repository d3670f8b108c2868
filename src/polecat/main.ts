// A polecat's runner: one attempt at one issue. It is detached, so that the daemon can restart without it.
import { join } from 'node:path';
import { explain } from '../system/errors.ts';
import { keepHeartbeat } from '../system/heartbeat.ts';
import { openLog } from '../system/log.ts';
import { thisProcess } from '../system/process-table.ts';
import { ProcessTree } from '../system/process-tree.ts';
import { polecatAddress } from '../town/identity.ts';
import { loadRig } from '../town/rigs.ts';
import { endAttempt, recordRunner, requireOpenAttempt, runnerHeartbeat } from '../work/attempts.ts';
import { setHold } from '../work/holds.ts';
import { openRigStore } from '../work/store.ts';
import { checkPhase } from './check-phase.ts';
import { issueIn, type Run, whileIn } from './run.ts';
import { workPhase } from './work-phase.ts';

export async function main(): Promise<void> {
  const [town = '', rigName = '', name = '', attemptId = ''] = process.argv.slice(2);
  const rig = loadRig(town, rigName);
  const address = polecatAddress(rigName, name);
  const store = openRigStore(rig, address);
  recordRunner(store, attemptId, thisProcess());
  const attempt = requireOpenAttempt(store, attemptId);
  const run: Run = { rig, store, attempt, log: openLog(join(rig.attempt(attemptId), 'runner.log'), address) };
  keepHeartbeat(runnerHeartbeat(rig, attemptId));
  const tree = new ProcessTree(attemptId);
  tree.adoptChildren();

  let failure: string | undefined;
  try {
    if (issueIn(run, 'working')) await whileIn(run, 'working', (left) => workPhase(run, left));
    if (issueIn(run, 'checking')) await whileIn(run, 'checking', (left) => checkPhase(run, left));
  } catch (error) {
    // The town's own trouble, such as a remote that is down. The issue is not charged for it.
    run.log.error({ err: error }, 'attempt failed');
    failure = explain(error);
  }
  await tree.end();
  setHold(store, 'polecats', failure);
  endAttempt(store, attempt, failure ? 'could-not-run' : 'ended');
  process.exit(0);
}
