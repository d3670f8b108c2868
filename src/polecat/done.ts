import type { Store } from '../beads/store.ts';
import { UsageError, UserError } from '../system/errors.ts';
import { git, identityEnv } from '../system/git.ts';
import { uncommittedPaths } from '../system/git-reports.ts';
import { oneLine } from '../system/text.ts';
import { polecatAddress } from '../town/identity.ts';
import { gitIdentity } from '../town/town.ts';
import { type AssignedIssue, move } from '../work/assignment.ts';
import { stop } from '../work/outcomes.ts';
import { closeMolecule } from '../work/steps.ts';
import { type Caller, hookOf } from './hook.ts';
import { refuseUnfinishedOperation } from './inspect-change.ts';
import { commitToPin } from './pin-commit.ts';

export const EXITS = ['COMPLETED', 'BLOCKED', 'REFACTOR', 'ESCALATE'] as const;

export interface DoneRequest {
  exit: (typeof EXITS)[number];
  reason?: string;
  noChanges?: boolean;
}

/** Records an agent's claim that it has finished. Nothing is closed here: the claim goes on to be checked. */
export async function declareDone(store: Store, caller: Caller, request: DoneRequest): Promise<AssignedIssue> {
  const { exit, reason, noChanges } = request;
  const issue = issueInProgress(store, caller);
  const { id } = issue;
  if ((noChanges || exit !== 'COMPLETED') && !reason?.trim()) {
    throw new UsageError(`${noChanges ? '--no-changes' : `--exit ${exit}`} needs a reason.`, 'Add: --reason "<why>"');
  }
  const commit = exit === 'COMPLETED' ? await commitToPin(caller, issue, noChanges ?? false) : undefined;
  return store.transaction(() => {
    closeMolecule(store, issueInProgress(store, caller).assignment.molecule, exit);
    if (exit !== 'COMPLETED') {
      stop(store, id, `The agent left with ${exit}, and says: ${reason}`, { exit });
    } else if (noChanges) {
      move(store, id, 'waiting', {
        exit,
        waiting_for: 'no-changes',
        reason: `The agent says that nothing needed changing: ${reason}`,
      });
    } else {
      move(store, id, 'checking', { exit, commit });
    }
    return store.get(id) as AssignedIssue;
  });
}

/** For an agent that knows nothing of the town: commits what it left, and declares done for it. */
export async function declareDoneOnExit(store: Store, caller: Caller): Promise<void> {
  const { rig, name } = caller;
  const worktree = rig.polecat(name);
  refuseUnfinishedOperation(rig, worktree);
  if ((await uncommittedPaths(worktree)).length > 0) {
    const env = identityEnv(gitIdentity(rig.town, polecatAddress(rig.name, name)));
    await git(worktree, ['add', '--all']);
    await git(worktree, ['commit', '--quiet', '--file=-'], {
      env,
      input: oneLine(issueInProgress(store, caller).title),
    });
  }
  await declareDone(store, caller, { exit: 'COMPLETED' });
}

function issueInProgress(store: Store, caller: Caller): AssignedIssue {
  const issue = hookOf(store, caller)?.issue;
  if (!issue) throw new UserError(`${caller.name} has no work on its hook.`, 'There is nothing to finish.');
  if (issue.assignment.state === 'working') return issue;
  throw new UserError(
    `${issue.id} is already ${issue.assignment.state}.`,
    'There is nothing more to do: end your session.',
  );
}
