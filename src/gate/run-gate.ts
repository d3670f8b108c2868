import { join } from 'node:path';
import { gateConfinement } from '../sandbox/confine.ts';
import { runShell, type ShellResult } from '../system/shell.ts';
import type { Rig } from '../town/rigs.ts';
import type { RigSettings } from '../town/settings/rig.ts';
import { checkOutClean } from './clean-checkout.ts';

export interface Check {
  /** Names its log file. */
  name: string;
  command: string;
}

export interface GateRequest {
  rig: Rig;
  settings: RigSettings;
  /** A worktree that the caller has to itself. It is made if it is missing. */
  worktree: string;
  commit: string;
  checks: Check[];
  logDir: string;
  /** Starts from an empty folder, so that nothing an earlier run left can have a say. */
  fromScratch?: boolean;
  signal?: AbortSignal;
}

export interface GateFailure extends ShellResult {
  /** The name of the check, or `PREPARATION`. */
  step: string;
}

/** The step before the checks: checking out, and setup. */
export const PREPARATION = 'setup';

/** The rig's gate, in the order in which it runs. */
export function rigChecks({ merge_queue: queue }: RigSettings): Check[] {
  const names = ['typecheck', 'lint', 'build', 'test'] as const;
  return names
    .map((name) => ({ name, command: queue[`${name}_command`] }))
    .filter(({ command }) => command.trim() !== '');
}

/** Runs checks on a clean checkout of one commit. Returns the first that did not pass, or nothing if all did. */
export async function runGate(request: GateRequest): Promise<GateFailure | undefined> {
  const { settings, worktree, logDir, signal } = request;
  const setupFailure = await checkOutClean({ ...request, logFile: join(logDir, 'setup.log') }, request.commit);
  if (setupFailure) return { ...setupFailure, step: PREPARATION };
  for (const { name, command } of request.checks) {
    const timeoutSeconds = settings.merge_queue.timeout_seconds;
    const result = await runShell({
      command,
      cwd: worktree,
      confinement: gateConfinement(request.rig, worktree),
      logFile: join(logDir, `${name}.log`),
      timeoutSeconds,
      signal,
    });
    if (result.verdict !== 'passed') return { ...result, step: name };
  }
  return undefined;
}
