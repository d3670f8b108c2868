import { setStatus } from '../../../beads/issue.ts';
import type { Store } from '../../../beads/store.ts';
import { resolveAddress } from '../../../mail/addresses.ts';
import { firstLine, indent, oneLine, plural } from '../../../system/text.ts';
import { actorAt, OVERSEER } from '../../../town/identity.ts';
import { requireTown } from '../../../town/locate.ts';
import { type AssignedIssue, assignmentOf } from '../../../work/assignment.ts';
import { addToConvoy, type Convoy, createConvoy, getConvoy, listConvoys, trackedIds } from '../../../work/convoys.ts';
import { outlookOf } from '../../../work/outlook.ts';
import { withTownStore } from '../../../work/store.ts';
import { type Context, print, report, table } from '../../context.ts';
import { withIssues } from '../select.ts';

interface Standing {
  id: string;
  title: string;
  status: string;
  closed: number;
  issues: { id: string; title: string; status: string; summary: string }[];
}

function inTown<Result>(context: Context, work: (store: Store) => Result): Result {
  const town = requireTown(context);
  return withTownStore(town, actorAt(town, context), work);
}

function fullIds(context: Context, references: string[]): Promise<string[]> {
  return withIssues(context, references, (issues) => issues.map(({ id }) => id));
}

function standingOf(store: Store, convoy: Convoy): Standing {
  const issues = trackedIds(convoy).map((id) => {
    const holder = store.holderOf(id);
    const issue = holder?.find(id);
    const slung = holder && assignmentOf(issue) && outlookOf(holder, issue as AssignedIssue).summary;
    return {
      id,
      title: issue?.title ?? '',
      status: issue?.status ?? 'missing',
      summary: slung || (issue ? `is ${issue.status}, and not slung` : 'is in no rig'),
    };
  });
  const { id, title, status: own } = convoy;
  return { id, title, status: own, closed: issues.filter((issue) => issue.status === 'closed').length, issues };
}

function heading({ id, title, status: own, closed, issues }: Standing): string {
  return `${id}  ${own}  ${closed} of ${issues.length} closed  ${oneLine(title)}`;
}

export async function create(
  context: Context,
  name: string,
  references: string[],
  options: { notify?: string[]; json?: boolean },
): Promise<void> {
  const notify = (options.notify ?? [OVERSEER]).map((address) => resolveAddress(requireTown(context), address));
  const ids = await fullIds(context, references);
  const convoy = inTown(context, (store) => createConvoy(store, name, ids, notify));
  report(context, options.json, convoy, () => [
    `Made the convoy ${convoy.id}, with ${plural(ids.length, 'issue')}.`,
    `Once they are slung: gt wait ${convoy.id}`,
  ]);
}

export async function add(context: Context, id: string, references: string[]): Promise<void> {
  const ids = await fullIds(context, references);
  inTown(context, (store) => addToConvoy(store, id, ids));
  print(context, `Added ${ids.join(', ')} to ${id}.`);
}

export function status(context: Context, id: string | undefined, options: { json?: boolean }): void {
  const standings = inTown(context, (store) =>
    (id ? [getConvoy(store, id)] : listConvoys(store, false)).map((convoy) => standingOf(store, convoy)),
  );
  const lines = standings.flatMap((standing) => [
    heading(standing),
    ...table(standing.issues.map((issue) => [issue.id, oneLine(issue.title), firstLine(issue.summary)])).map((row) =>
      indent(row),
    ),
  ]);
  report(context, options.json, standings, () => (lines.length > 0 ? lines : ['No convoy is open.']));
}

export function list(context: Context, options: { all?: boolean; json?: boolean }): void {
  const standings = inTown(context, (store) =>
    listConvoys(store, options.all ?? false).map((convoy) => standingOf(store, convoy)),
  );
  report(context, options.json, standings, () =>
    standings.length > 0 ? standings.map(heading) : ['No convoy is open.'],
  );
}

export function close(context: Context, id: string): void {
  inTown(context, (store) =>
    store.change(getConvoy(store, id).id, 'closed', (convoy) =>
      setStatus(convoy, 'closed', `Closed by ${store.actor}`),
    ),
  );
  print(context, `Closed ${id}. Its issues are as they were.`);
}
