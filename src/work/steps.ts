import { descendantsOf } from '../beads/dependencies.ts';
import { setStatus } from '../beads/issue.ts';
import type { Store } from '../beads/store.ts';

/** The steps of a polecat's molecule that `gt done` itself carries out. */
const SETTLED_BY_DONE: readonly string[] = ['submit-merge', 'exit-decision', 'request-shutdown'];

/** Closes a molecule. A step that nobody closed is recorded as skipped, never as done. */
export function closeMolecule(store: Store, rootId: string, exit: string | undefined): void {
  if (!store.find(rootId)) return;
  for (const step of descendantsOf(store, rootId).filter(({ status }) => status !== 'closed')) {
    const settled =
      exit !== undefined &&
      SETTLED_BY_DONE.includes(step.step_id ?? '') &&
      (exit === 'COMPLETED' || step.step_id !== 'submit-merge');
    store.change(step.id, settled ? 'closed' : 'step-skipped', (draft) => {
      setStatus(draft, 'closed', settled ? `Settled by gt done (${exit})` : 'Skipped');
      if (!settled) draft.skipped = true;
    });
  }
  store.change(rootId, 'closed', (root) => setStatus(root, 'closed'));
}

/** For work that goes back: what was skipped, or settled by `gt done`, is to do again. */
export function reopenMolecule(store: Store, rootId: string): void {
  if (store.find(rootId)?.status !== 'closed') return;
  for (const step of descendantsOf(store, rootId)) {
    if (!step.skipped && !SETTLED_BY_DONE.includes(step.step_id ?? '')) continue;
    store.change(step.id, 'reopened', (draft) => {
      setStatus(draft, 'open');
      draft.skipped = undefined;
    });
  }
  store.change(rootId, 'reopened', (root) => setStatus(root, 'open'));
}
