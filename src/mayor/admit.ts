import { blockersOf } from '../beads/readiness.ts';
import type { Store } from '../beads/store.ts';
import { notifyOverseer } from '../mail/notify.ts';
import type { Rig } from '../town/rigs.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { issuesInHand, move } from '../work/assignment.ts';
import { setHold } from '../work/holds.ts';
import { decideAdmissions } from './decide.ts';
import { pauseOf } from './pause.ts';

/** Moves queued issues to `working`, where the witness picks them up. */
export function admitWork(rig: Rig, store: Store): void {
  const settings = rigSettings(rig);
  const maxPolecats = settings.max_polecats;
  const admissions = (): string[] => {
    const inHand = issuesInHand(store).map((issue) => {
      const { state } = issue.assignment;
      return { id: issue.id, state, blocked: state === 'queued' && blockersOf(store, issue).length > 0 };
    });
    return decideAdmissions({ maxPolecats, inHand });
  };
  // Decided once without the write lock, so that an idle pass takes none, and again with it.
  const wanted = admissions().length > 0;
  const pause = wanted ? pauseOf(rig, settings) : undefined;
  setHold(store, 'pause', pause?.reason);
  if (pause?.automatic) {
    const key = `${pause.reason}:${new Date().toISOString().slice(0, 10)}`;
    notifyOverseer(rig.town, { from: 'mayor', subject: 'New work is paused', body: pause.reason, key });
  }
  if (!wanted || pause) return;
  store.transaction(() => {
    for (const id of admissions()) move(store, id, 'working');
  });
}
