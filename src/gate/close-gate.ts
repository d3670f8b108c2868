import { describeFailure } from '../system/shell.ts';
import type { Rig } from '../town/rigs.ts';
import type { RigSettings } from '../town/settings/rig.ts';
import type { Assignment } from '../work/assignment.ts';
import { rigChecks, runGate } from './run-gate.ts';
import { withSpareCheckout } from './spare-checkout.ts';

export interface CloseGateRequest {
  rig: Rig;
  settings: RigSettings;
  assignment: Assignment;
  commit: string;
  logDir: string;
  signal: AbortSignal;
}

/**
 * Checks a claim of "done" against the pinned commit, away from the agent's worktree, so that
 * nothing uncommitted can help it pass. Returns the finding for the agent, or nothing on a pass.
 */
export async function runCloseGate(request: CloseGateRequest): Promise<string | undefined> {
  const { verify, no_merge: noMerge } = request.assignment;
  const checks = [
    ...(verify ? [{ name: 'verify', command: verify }] : []),
    // Work that skips the queue would otherwise never meet the rig's gate.
    ...(noMerge ? rigChecks(request.settings) : []),
  ];
  if (checks.length === 0) return undefined;
  const failure = await withSpareCheckout(request.rig, (worktree) => runGate({ ...request, worktree, checks }));
  return failure && `The check of your commit ${request.commit.slice(0, 10)} failed: ${describeFailure(failure)}`;
}
