// The refinery is one rig's merge queue, and the only role that pushes the target.
import { join } from 'node:path';
import { rigChecks, runGate } from '../gate/run-gate.ts';
import { UserError } from '../system/errors.ts';
import { isAncestor } from '../system/git.ts';
import { describeFailure } from '../system/shell.ts';
import { fetchTarget } from '../town/repository.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { move, type Setback } from '../work/assignment.ts';
import { closeMergeRequest, type MergeRequest, openMergeRequests } from '../work/merge-requests.ts';
import { land, sendBack } from '../work/outcomes.ts';
import { type RigContext, runRigRole } from '../work/role-loop.ts';
import { applyRequest } from './apply.ts';
import { pushToTarget } from './push.ts';

interface Candidate {
  base: string;
  commit_id: string;
}

async function processRequest({ rig, store }: RigContext, request: MergeRequest): Promise<void> {
  const issueId = request.merge_request.issue;
  const settings = rigSettings(rig);
  const stillOpen = (): boolean => store.get(request.id).status === 'open';
  const giveBack = (kind: Setback, feedback: string): void =>
    store.transaction(() => {
      if (stillOpen()) sendBack(store, issueId, kind, feedback, settings);
    });

  // A candidate is recorded once it is green and before it is pushed, so after a crash the remote decides what landed.
  const tip = await fetchTarget(rig);
  const candidates = store.db.all<Candidate>('SELECT * FROM candidates WHERE request_id = ?', request.id);
  for (const { commit_id: commit } of candidates) {
    if (await isAncestor(rig.repo, commit, tip)) return land(store, issueId, commit);
  }
  let commit = candidates.find(({ base }) => base === tip)?.commit_id;
  if (!commit) {
    const applied = await applyRequest(rig, request, store.get(issueId), tip);
    if (applied.type === 'conflict') {
      return giveBack(
        'conflict',
        `Your change conflicts with ${rig.target} in: ${applied.files.join(', ')}.\nRun \`git rebase origin/${rig.target}\`, keep what both sides meant, and run \`gt done\` again.`,
      );
    }
    if (applied.type === 'empty') {
      const reason = `Everything in this change is already on ${rig.target}.`;
      return store.transaction(() => {
        if (!stillOpen()) return;
        closeMergeRequest(store, request.id, reason);
        move(store, issueId, 'waiting', { waiting_for: 'no-changes', reason });
      });
    }
    commit = applied.commit;
    const worktree = join(rig.refinery, 'rig');
    const logDir = join(rig.refinery, 'logs', request.id);
    const failure = await runGate({ rig, settings, worktree, commit, checks: rigChecks(settings), logDir });
    if (failure?.verdict === 'could-not-run') {
      throw new UserError(
        `The gate cannot run: ${describeFailure(failure)}`,
        `Fix it with: gt rig config set ${rig.name} <key> <command>`,
      );
    }
    if (failure)
      return giveBack('red', `The gate failed on your change, applied to ${rig.target}: ${describeFailure(failure)}`);
    store.db.run('INSERT INTO candidates VALUES (?, ?, ?)', request.id, tip, commit);
  }
  if (!stillOpen() || !(await pushToTarget(rig, commit))) return;
  if (await isAncestor(rig.repo, commit, await fetchTarget(rig))) land(store, issueId, commit);
}

await runRigRole('refinery', (context) => async () => {
  const [request] = openMergeRequests(context.store);
  if (!request) return undefined;
  await processRequest(context, request);
  return 0;
});
