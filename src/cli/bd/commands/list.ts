import { type Command, Option } from 'commander';
import { childrenAnywhere } from '../../../beads/dependencies.ts';
import { claimFirst } from '../../../beads/edit.ts';
import type { Issue } from '../../../beads/issue.ts';
import {
  blockedIssues,
  countBy,
  countIssues,
  firstOf,
  listIssues,
  readyIssues,
  SORTS,
} from '../../../beads/queries.ts';
import type { Store } from '../../../beads/store.ts';
import { UsageError } from '../../../system/errors.ts';
import { oneLine } from '../../../system/text.ts';
import { table } from '../../context.ts';
import { wholeNumber } from '../../program.ts';
import { oneOf } from '../fields.ts';
import { type FilterOptions, filterFrom, withFilterOptions } from '../filters.ts';
import { issueRows } from '../format.ts';
import { issueJson, listedJson } from '../json.ts';
import type { Run, Session } from '../session.ts';

interface ListOptions extends FilterOptions {
  limit?: number;
  sort?: string;
  reverse?: boolean;
  ready?: boolean;
  claim?: boolean;
}

const HIDDEN_TYPES = ['gate', 'agent', 'role', 'rig', 'message'];
const GROUPS = { byStatus: 'status', byPriority: 'priority', byType: 'type', byAssignee: 'assignee' } as const;

export function addListingCommands(program: Command, run: Run): void {
  const sorts = Object.keys(SORTS);
  withFilterOptions(program.command('ready').description('list open issues that nothing blocks'), { status: false })
    .option('-n, --limit <n>', '0 for all', wholeNumber, 100)
    .option('-u, --unassigned')
    .option('--mol <id>', "a molecule's steps")
    .option('--claim', 'take the first that nobody else has')
    .option('-s, --sort <field>', sorts.join(', '), oneOf(sorts))
    .action(run(ready));
  withFilterOptions(program.command('list').description('list issues that are not closed'))
    .option('-n, --limit <n>', '0 for all (default: 50)', wholeNumber)
    .option('--all', "any status, no limit, and the town's bookkeeping too")
    .option('--pinned', 'only pinned issues')
    .option('--ready', 'only ready issues')
    .option('--sort <field>', sorts.join(', '), oneOf(sorts))
    .option('-r, --reverse')
    .addOption(new Option('--tree [boolean]').hideHelp())
    .action(run(list));
  withFilterOptions(program.command('search <text...>').description('search ids, titles, text and comments'))
    .option('-n, --limit <n>', '0 for all (default: 50)', wholeNumber)
    .option('--all', "any status, no limit, and the town's bookkeeping too")
    .action(run(search));
  withFilterOptions(program.command('blocked').description('list blocked issues, and what blocks each'), {
    status: false,
  }).action(run(blocked));
  const counting = withFilterOptions(program.command('count').description('count issues of any status'));
  for (const column of Object.values(GROUPS)) counting.option(`--by-${column}`);
  counting.option('--all', "the town's bookkeeping too").action(run(count));
  program.command('stats').alias('status').description('sum up the store').action(run(stats));
  program
    .command('epic')
    .description('epics')
    .command('status')
    .description('show how far each unclosed epic is')
    .action(run(epicStatus));
}

function sorted(issues: Iterable<Issue>, { sort = 'priority', reverse }: ListOptions): Iterable<Issue> {
  if (sort === 'priority' && !reverse) return issues;
  const all = [...issues].sort(SORTS[sort]);
  return reverse ? all.reverse() : all;
}

function reportList(session: Session, store: Store, issues: Iterable<Issue>, options: ListOptions, none: string): void {
  const limit = (options.limit ?? (options.all ? 0 : 50)) || Number.POSITIVE_INFINITY;
  const shown = firstOf(sorted(issues, options), limit + 1);
  const more = shown.splice(limit).length > 0 ? [`These are the first ${limit}. See them all with: --limit 0`] : [];
  if (session.context.raw) session.notify(more);
  const json = session.globals.json && shown.map((issue) => listedJson(store, issue));
  session.report(json, () => (shown.length > 0 ? [...issueRows(shown), ...more] : [none]));
}

function list(session: Session, options: ListOptions): void {
  const [store, filter] = filterFrom(session, options, options.pinned ? ['closed'] : ['closed', 'pinned']);
  if (!filter.types) filter.withoutTypes = HIDDEN_TYPES;
  const issues = options.ready ? readyIssues(store, filter, Date.now()) : listIssues(store, filter);
  reportList(session, store, issues, options, 'No issues match.');
}

function ready(session: Session, options: ListOptions): void {
  const [store, filter] = filterFrom(session, options);
  const candidates = (): Iterable<Issue> => readyIssues(store, filter, Date.now());
  const issues = options.claim ? claimFirst(store, () => sorted(candidates(), options), session.names) : candidates();
  reportList(session, store, issues, options, 'Nothing is ready.');
}

function search(session: Session, words: string[], options: ListOptions): void {
  const text = words.join(' ').trim();
  if (text === '') throw new UsageError('There is nothing to search for.', 'Give a word or two: bd search login');
  const [store, filter] = filterFrom(session, options, ['closed']);
  const none = filter.withoutStatuses ? 'No issues match. Search closed ones too with: -s all' : 'No issues match.';
  reportList(session, store, listIssues(store, { ...filter, text }), options, none);
}

function blocked(session: Session, options: FilterOptions): void {
  const found = new Map([...blockedIssues(...filterFrom(session, options))].map((one) => [one.issue, one.blockers]));
  session.report(
    [...found].map(([issue, ids]) => ({ ...issueJson(issue), blocked_by: ids, blocked_by_count: ids.length })),
    () =>
      found.size > 0
        ? issueRows([...found.keys()], (issue) => `← ${found.get(issue)?.join(', ')}`)
        : ['Nothing is blocked.'],
  );
}

function count(session: Session, options: FilterOptions & { [flag in keyof typeof GROUPS]?: boolean }): void {
  const [store, filter] = filterFrom(session, options);
  const [column, second] = Object.entries(GROUPS).flatMap(([flag, name]) => (flag in options ? [name] : []));
  if (second) throw new UsageError('Issues can be counted by only one thing at a time.', 'Give one --by-… option.');
  const total = countIssues(store, filter);
  const groups =
    column &&
    countBy(store, filter, column).map((row) => (column === 'priority' ? { ...row, group: `P${row.group}` } : row));
  if (!groups) session.report({ count: total }, () => [String(total)]);
  else
    session.report(session.context.raw ? groups : { total, groups }, () =>
      table([...groups.map((row) => [row.group || '(none)', String(row.count)]), ['total', String(total)]]),
    );
}

function stats(session: Session): void {
  const { store } = session;
  const inStatus = (status: string): number => countIssues(store, { statuses: [status] });
  const counts = Object.entries({
    total: countIssues(store, {}),
    open: inStatus('open'),
    in_progress: inStatus('in_progress'),
    closed: inStatus('closed'),
    blocked: [...blockedIssues(store, {})].length,
    deferred: inStatus('deferred'),
    ready: [...readyIssues(store, {}, Date.now())].length,
    pinned: countIssues(store, { pinned: true }),
  });
  const summary = Object.fromEntries(counts.map(([name, number]) => [`${name}_issues`, number]));
  session.report({ summary }, () => table(counts.map(([name, number]) => [name.replace('_', ' '), String(number)])));
}

function epicStatus(session: Session, options: { includeDone?: boolean }): void {
  const { store } = session;
  const epics = [
    ...listIssues(store, { types: ['epic'], withoutStatuses: options.includeDone ? undefined : ['closed'] }),
  ].map((epic) => {
    const children = childrenAnywhere(store, epic.id);
    const closed = children.filter(({ status }) => status === 'closed').length;
    return {
      epic,
      total_children: children.length,
      closed_children: closed,
      eligible_for_close: closed > 0 && closed === children.length,
    };
  });
  const rows = epics.map(({ epic, ...its }) => [
    epic.id,
    `${its.closed_children}/${its.total_children}`,
    `${oneLine(epic.title)}${its.eligible_for_close ? ' (can be closed)' : ''}`,
  ]);
  session.report(
    epics.map((one) => ({ ...one, epic: issueJson(one.epic) })),
    () => (rows.length > 0 ? table(rows) : ['No epic is open.']),
  );
}
