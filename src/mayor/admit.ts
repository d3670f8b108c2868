import { agentFor, anyOutages, describeOutage } from '../agents/outages.ts';
import { blockersOf } from '../beads/readiness.ts';
import type { Store } from '../beads/store.ts';
import { notifyOverseer } from '../mail/notify.ts';
import type { Rig } from '../town/rigs.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { issuesInHand, move } from '../work/assignment.ts';
import { setHold } from '../work/holds.ts';
import { decideAdmissions } from './decide.ts';
import { pauseOf } from './pause.ts';

/** Moves queued issues to `working`, where the witness picks them up. Returns when a usage limit next lifts. */
export function admitWork(rig: Rig, store: Store): number | undefined {
  const settings = rigSettings(rig);
  const maxPolecats = settings.max_polecats;
  const outages = queuedInOutage(rig, store);
  setHold(store, 'outage', [...new Set([...outages.values()].map(({ reason }) => reason))].join('\n') || undefined);
  const admissions = (): string[] => {
    const inHand = issuesInHand(store).map((issue) => {
      const { state } = issue.assignment;
      return {
        id: issue.id,
        state,
        blocked: state === 'queued' && (outages.has(issue.id) || blockersOf(store, issue).length > 0),
      };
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
  if (wanted && !pause) {
    store.transaction(() => {
      for (const id of admissions()) move(store, id, 'working');
    });
  }
  const resets = [...outages.values()].flatMap(({ until }) => (until ? Date.parse(until) : []));
  return resets.length > 0 ? Math.min(...resets) : undefined;
}

/** The queued issues that have no agent to be had, by id. */
function queuedInOutage(rig: Rig, store: Store): Map<string, { reason: string; until?: string }> {
  const queued = anyOutages(rig.town)
    ? issuesInHand(store).filter(({ assignment }) => assignment.state === 'queued')
    : [];
  return new Map(
    queued.flatMap((issue) => {
      const { agent, outage } = agentFor(rig, store, issue);
      return outage ? [[issue.id, { reason: describeOutage(agent, outage), until: outage.until }]] : [];
    }),
  );
}
