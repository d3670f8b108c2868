import { blockersOf } from '../beads/readiness.ts';
import type { Store } from '../beads/store.ts';
import type { Rig } from '../town/rigs.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { issuesInHand, move } from '../work/assignment.ts';
import { decideAdmissions } from './decide.ts';

/** Moves queued issues to `working`, where the witness picks them up. */
export function admitWork(rig: Rig, store: Store): void {
  const maxPolecats = rigSettings(rig).max_polecats;
  const admissions = (): string[] => {
    const inHand = issuesInHand(store).map((issue) => {
      const { state } = issue.assignment;
      return { id: issue.id, state, blocked: state === 'queued' && blockersOf(store, issue).length > 0 };
    });
    return decideAdmissions({ maxPolecats, inHand });
  };
  // Decided once without the write lock, so that an idle pass takes none, and again with it.
  if (admissions().length === 0) return;
  store.transaction(() => {
    for (const id of admissions()) move(store, id, 'working');
  });
}
