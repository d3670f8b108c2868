import type { SqlValue } from '../system/sqlite.ts';
import { childrenOf, descendantsOf } from './dependencies.ts';
import type { Issue } from './issue.ts';
import { blockersOf, isReady, SETTLED } from './readiness.ts';
import type { Store } from './store.ts';
import { compareText, compareTimes } from './time.ts';

/** Every part that is given must hold. Deleted issues never match. */
export interface Filter {
  statuses?: string[];
  withoutStatuses?: string[];
  types?: string[];
  withoutTypes?: string[];
  priority?: number;
  /** An empty one matches the unassigned. */
  assignee?: string;
  labels?: string[];
  anyLabel?: string[];
  parent?: string;
  /** Anything nested in this issue, at any depth. */
  within?: string;
  pinned?: boolean;
  /** Words that must all be found. */
  text?: string;
  withUnlisted?: boolean;
}

type Condition = [sql: string, ...values: SqlValue[]];

const WORK_ORDER = 'priority, created_ms DESC, created_ns DESC, id';
const IN_LIST = 'IN (SELECT value FROM json_each(?))';
const IN_TITLE_OR_ID = 'instr(lower(title), lower(?)) OR instr(lower(id), lower(?))';

// Spares reading the many issues that are plainly blocked. `blockersOf` has the whole rule.
const NOT_PLAINLY_BLOCKED = `NOT EXISTS (SELECT 1 FROM edges JOIN issues AS blocker ON blocker.id = depends_on_id
  WHERE issue_id = issues.id AND edges.type = 'blocks' AND blocker.status = 'open')`;

/** Each word as a quoted prefix, so that nothing in it is read as the index's query syntax. */
function fullTextQuery(text: string): string {
  return text
    .split(/\s+/)
    .map((word) => `"${word.replaceAll('"', '""')}"*`)
    .join(' ');
}

function conditionsOf(store: Store, filter: Filter): Condition[] {
  const { statuses, withoutStatuses, types, withoutTypes, priority, assignee, anyLabel, parent, within, text } = filter;
  const list = JSON.stringify;
  const hasLabel = (labels: string[]): Condition => [
    `EXISTS (SELECT 1 FROM labels WHERE issue_id = issues.id AND label ${IN_LIST})`,
    list(labels),
  ];
  const among = (issues: Issue[]): Condition => [`id ${IN_LIST}`, list(issues.map(({ id }) => id))];
  const conditions: (Condition | undefined | false | '')[] = [
    ["status <> 'tombstone'"],
    !filter.withUnlisted && ['NOT unlisted'],
    statuses && [`status ${IN_LIST}`, list(statuses)],
    withoutStatuses && [`status NOT ${IN_LIST}`, list(withoutStatuses)],
    types && [`type ${IN_LIST}`, list(types)],
    withoutTypes && [`type NOT ${IN_LIST}`, list(withoutTypes)],
    priority !== undefined && ['priority = ?', priority],
    assignee !== undefined && ['assignee = ?', assignee],
    ...(filter.labels ?? []).map((label) => hasLabel([label])),
    anyLabel && hasLabel(anyLabel),
    parent && among(childrenOf(store, parent)),
    within && among(descendantsOf(store, within)),
    filter.pinned && ["(status = 'pinned' OR record ->> 'pinned')"],
    text && [`(seq IN (SELECT rowid FROM search(?)) OR ${IN_TITLE_OR_ID})`, fullTextQuery(text), text, text],
  ];
  return conditions.filter((condition) => Array.isArray(condition));
}

function whereClause(conditions: Condition[]): Condition {
  return [`WHERE ${conditions.map(([sql]) => sql).join(' AND ')}`, ...conditions.flatMap(([, ...values]) => values)];
}

/** Reads only as far as the caller does. */
function* inWorkOrder(store: Store, filter: Filter, ...more: Condition[]): Generator<Issue> {
  const [where, ...values] = whereClause([...conditionsOf(store, filter), ...more]);
  const { text } = filter;
  const [order, ...orderValues] = text ? [`(${IN_TITLE_OR_ID}) DESC, ${WORK_ORDER}`, text, text] : [WORK_ORDER];
  const sql = `SELECT record FROM issues ${where} ORDER BY ${order}`;
  for (const { record } of store.db.each<{ record: string }>(sql, ...values, ...orderValues)) {
    yield JSON.parse(record) as Issue;
  }
}

/** With `text`, those that have it in their title or id come first. */
export function listIssues(store: Store, filter: Filter): Iterable<Issue> {
  return inWorkOrder(store, filter);
}

/** A wisp's steps are ready only to one who asks about that wisp. */
export function* readyIssues(store: Store, filter: Filter, now: number): Generator<Issue> {
  for (const issue of inWorkOrder(store, { ...filter, statuses: ['open'] }, [NOT_PLAINLY_BLOCKED])) {
    if (isReady(store, filter.within ? { ...issue, ephemeral: false } : issue, now)) yield issue;
  }
}

export function* blockedIssues(store: Store, filter: Filter): Generator<{ issue: Issue; blockers: string[] }> {
  for (const issue of inWorkOrder(store, { ...filter, withoutStatuses: [...SETTLED] })) {
    const blockers = blockersOf(store, issue);
    if (blockers.length > 0) yield { issue, blockers };
  }
}

export function firstOf<Item>(items: Iterable<Item>, limit: number): Item[] {
  const taken: Item[] = [];
  for (const item of items) if (taken.push(item) >= limit) break;
  return taken;
}

export function countBy(
  store: Store,
  filter: Filter,
  column: 'status' | 'priority' | 'type' | 'assignee',
): { group: string; count: number }[] {
  const [where, ...values] = whereClause(conditionsOf(store, filter));
  const sql = `SELECT CAST(${column} AS TEXT) AS "group", count(*) AS count FROM issues ${where} GROUP BY 1 ORDER BY 1`;
  return store.db.all(sql, ...values);
}

export function countIssues(store: Store, filter: Filter): number {
  return countBy(store, filter, 'status').reduce((total, { count }) => total + count, 0);
}

export function labelCounts(store: Store): { label: string; count: number }[] {
  return store.db.all(`SELECT label, count(*) AS count FROM labels JOIN issues ON id = issue_id
    WHERE status <> 'tombstone' AND NOT unlisted GROUP BY label ORDER BY label`);
}

/** How many live issues of this store it blocks. */
export function dependentCount(store: Store, id: string): number {
  const sql = `SELECT count(*) AS count FROM edges JOIN issues ON id = issue_id
    WHERE depends_on_id = ? AND edges.type = 'blocks' AND status <> 'tombstone'`;
  return store.db.get<{ count: number }>(sql, id)?.count ?? 0;
}

/** Times sort newest first, except under `oldest`. */
export const SORTS: Record<string, (a: Issue, b: Issue) => number> = {
  priority: (a, b) => a.priority - b.priority,
  created: (a, b) => compareTimes(b.created_at, a.created_at),
  oldest: (a, b) => compareTimes(a.created_at, b.created_at),
  updated: (a, b) => compareTimes(b.updated_at, a.updated_at),
  closed: (a, b) => compareTimes(b.closed_at, a.closed_at),
  status: (a, b) => compareText(a.status, b.status),
  id: (a, b) => compareText(a.id, b.id),
  title: (a, b) => compareText(a.title.toLowerCase(), b.title.toLowerCase()),
  type: (a, b) => compareText(a.issue_type, b.issue_type),
  assignee: (a, b) => compareText(a.assignee ?? '', b.assignee ?? ''),
};
