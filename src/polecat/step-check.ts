import { join } from 'node:path';
import type { Issue } from '../beads/issue.ts';
import type { Store } from '../beads/store.ts';
import { UserError } from '../system/errors.ts';
import { describeFailure, runShell } from '../system/shell.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { refSafe } from '../work/polecats.ts';
import { CHECK_PASSED } from '../work/step-rules.ts';
import { type Caller, issueInProgress } from './hook.ts';

/** Runs a step's check in the polecat's worktree. Only a pass, on record, lets the agent close the step. */
export async function runStepCheck(store: Store, caller: Caller, step: Issue, command: string): Promise<void> {
  const { rig, name, attempt = '' } = caller;
  issueInProgress(store, caller);
  const result = await runShell({
    command,
    cwd: rig.polecat(name),
    logFile: join(rig.attempt(attempt), `step-${refSafe(step.id)}.log`),
    timeoutSeconds: rigSettings(rig).merge_queue.timeout_seconds,
  });
  const passed = result.verdict === 'passed';
  store.transaction(() =>
    store.recordEvent(step.id, passed ? CHECK_PASSED : 'step-check-failed', { command, attempt }),
  );
  if (passed) return;
  throw new UserError(
    `The step "${step.title}" stays open: ${describeFailure(result)}`,
    'Mend that, then close the step again.',
  );
}
