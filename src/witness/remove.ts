import { git } from '../system/git.ts';
import { removeWorktree } from '../town/repository.ts';
import { amend, assignmentOf } from '../work/assignment.ts';
import { forgetPolecat, type Polecat, setPhase } from '../work/polecats.ts';
import type { RigContext } from '../work/role-loop.ts';
import { saveWork } from '../work/saved-work.ts';

/** Saves a polecat's work under a ref, and only then deletes its worktree and branch. */
export async function removePolecat({ rig, store, log }: RigContext, polecat: Polecat): Promise<void> {
  const { issue_id: id } = polecat;
  const saved = polecat.phase === 'ready' ? await saveWork(rig, polecat) : undefined;
  const assignment = store.transaction(() => {
    if (saved && assignmentOf(store.find(id))) amend(store, id, 'work-saved', { saved });
    setPhase(store, polecat.name, 'removing');
    return assignmentOf(store.find(id));
  });
  await removeWorktree(rig, rig.polecat(polecat.name));
  const keepsBranch = assignment?.state === 'finished' && assignment.saved !== undefined;
  if (!keepsBranch) await git(rig.repo, ['update-ref', '-d', `refs/heads/${polecat.branch}`]);
  forgetPolecat(store, polecat);
  log.info({ issue: id, polecat: polecat.name, saved: saved?.ref }, 'polecat removed');
}
