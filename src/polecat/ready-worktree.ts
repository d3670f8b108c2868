import { join } from 'node:path';
import { fetchTarget } from '../town/repository.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { getAssigned } from '../work/assignment.ts';
import { findPolecat, setPhase } from '../work/polecats.ts';
import { keepWork } from '../work/saved-work.ts';
import type { Run } from './run.ts';
import { clearStaleLocks, createWorktree, worktreeIsUsable } from './worktree.ts';

/** Gets the attempt's worktree fit for an agent. Returns why setup failed, if it did. */
export async function readyWorktree(
  { rig, store, attempt, log }: Run,
  signal: AbortSignal,
): Promise<string | undefined> {
  const polecat = findPolecat(store, attempt.polecat);
  if (!polecat) throw new Error(`The polecat ${attempt.polecat} is not recorded.`);
  clearStaleLocks(rig, polecat);
  const freshTip = (): Promise<string> => fetchTarget(rig, Date.parse(attempt.started_at));
  if (worktreeIsUsable(rig, polecat)) {
    // Neither failure is a reason to keep the agent waiting: its files are still there, and so is an older tip.
    const results = await Promise.allSettled([keepWork(rig, store, polecat), freshTip()]);
    for (const result of results)
      if (result.status === 'rejected') log.warn({ err: result.reason }, 'before a restart');
    return undefined;
  }
  // What a deleted worktree left in the repository would go when the new one takes its place.
  if (polecat.phase === 'ready') await keepWork(rig, store, polecat);
  const { saved } = getAssigned(store, attempt.issue_id).assignment;
  const logFile = join(rig.attempt(attempt.id), 'worktree-setup.log');
  const failure = await createWorktree({
    rig,
    settings: rigSettings(rig),
    polecat,
    tip: await freshTip(),
    saved,
    logFile,
    signal,
  });
  if (!failure) setPhase(store, polecat.name, 'ready');
  return failure;
}
