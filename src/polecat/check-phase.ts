import { runCloseGate } from '../gate/close-gate.ts';
import { polecatAddress } from '../town/identity.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { submitForMerge } from '../work/merge-requests.ts';
import { finish, sendBack } from '../work/outcomes.ts';
import { conclude, issueIn, type Run } from './run.ts';

/** Takes an issue that is `checking` through the close gate: on to the queue, or back to its agent. */
export async function checkPhase(run: Run, left: AbortSignal): Promise<void> {
  const { rig, store, attempt } = run;
  const assignment = issueIn(run, 'checking')?.assignment;
  if (!assignment?.commit) return;
  const { commit } = assignment;
  const settings = rigSettings(rig);
  const finding = await runCloseGate({
    rig,
    settings,
    assignment,
    commit,
    logDir: rig.attempt(attempt.id),
    signal: left,
  });
  conclude(run, 'checking', ({ id }) => {
    if (finding) sendBack(store, id, 'red', finding, settings);
    else if (assignment.no_merge)
      finish(store, id, `Checked and not merged: ${commit} on the branch ${assignment.branch}`);
    else submitForMerge(store, id, polecatAddress(rig.name, attempt.polecat));
  });
}
