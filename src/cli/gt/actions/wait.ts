import { indent } from '../../../system/text.ts';
import { requireTown } from '../../../town/locate.ts';
import { getConvoy, trackedIds } from '../../../work/convoys.ts';
import { listHolds } from '../../../work/holds.ts';
import { daemonIsUp } from '../../../work/role-processes.ts';
import { withTownStore } from '../../../work/store.ts';
import { type Context, print, report, warn } from '../../context.ts';
import { followIssues, type Standing } from '../follow.ts';
import { withIssues } from '../select.ts';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Why moving work is not moving. */
function obstacles(town: string, standings: Standing[]): string[] {
  const moving = standings.filter(({ outlook }) => outlook.kind === 'moving');
  const stores = new Map(moving.map(({ rig, store }) => [rig.name, store]));
  const holds = [...stores].flatMap(([rig, store]) =>
    listHolds(store).map(({ reason }) => `${rig} is on hold: ${reason}`),
  );
  return moving.length > 0 && !daemonIsUp(town) ? ['The daemon is down. Start it with: gt up'] : [...new Set(holds)];
}

function issuesBehind(town: string, id: string): string[] {
  return id.startsWith('hq-cv-') ? withTownStore(town, 'overseer', (store) => trackedIds(getConvoy(store, id))) : [id];
}

function hanging(text: string): string {
  return indent(text, '    ').trimStart();
}

export async function wait(
  context: Context,
  ids: string[],
  options: { timeout?: number; json?: boolean },
): Promise<void> {
  const town = requireTown(context);
  const deadline = AbortSignal.timeout(
    Math.min(Math.round((options.timeout ?? Number.POSITIVE_INFINITY) * 1000), LONGEST_TIMER_MS),
  );
  const said = new Map<string, string>();
  let known: string[] = [];
  const standings = await withIssues(
    context,
    ids.flatMap((id) => issuesBehind(town, id)),
    (issues) =>
      followIssues(issues, deadline, (current) => {
        for (const { id, outlook } of current) {
          if (said.get(id) !== outlook.summary && !options.json) print(context, hanging(`${id} ${outlook.summary}`));
          said.set(id, outlook.summary);
        }
        const now = obstacles(town, current);
        for (const obstacle of now.filter((text) => !known.includes(text))) warn(context, hanging(obstacle));
        known = now;
      }),
  );

  const idsThatAre = (kind: string): string[] =>
    standings.filter(({ outlook }) => outlook.kind === kind).map(({ id }) => id);
  const outcomes = standings.map(({ id, issue, outlook }) => ({
    id,
    state: issue.assignment.state,
    commit: issue.assignment.landed_commit,
    summary: outlook.summary,
  }));
  report(context, options.json, outcomes, () => []);
  const verdicts: [string[], number, string][] = [
    [idsThatAre('moving'), 124, `Timed out after ${options.timeout} s; the work goes on`],
    [idsThatAre('stopped'), 1, 'Did not land'],
    [idsThatAre('needs-person'), 2, 'Needs a person'],
  ];
  const verdict = verdicts.find(([affected]) => affected.length > 0);
  if (!verdict) return;
  warn(context, `${verdict[2]}: ${verdict[0].join(', ')}`);
  context.exitCode = verdict[1];
}
