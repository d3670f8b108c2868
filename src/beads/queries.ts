import type { Issue } from './issue.ts';
import { isReady } from './readiness.ts';
import type { Store } from './store.ts';

export interface Filter {
  statuses?: string[];
  type?: string;
  assignee?: string;
  pinned?: boolean;
  /** Any status, and bookkeeping too. */
  all?: boolean;
}

const WORK_ORDER = 'ORDER BY priority, created_ms DESC, id';

export function listIssues(store: Store, filter: Filter): Issue[] {
  return store.select(`WHERE status <> 'tombstone' ${WORK_ORDER}`).filter((issue) => matches(issue, filter));
}

export function readyIssues(store: Store, filter: Filter, now: number): Issue[] {
  return listIssues(store, { ...filter, statuses: ['open'] }).filter((issue) => isReady(store, issue, now));
}

function matches(issue: Issue, { statuses, type, assignee, pinned, all }: Filter): boolean {
  if (statuses ? !statuses.includes(issue.status) : !all && ['closed', 'pinned'].includes(issue.status)) return false;
  if (type ? issue.issue_type !== type : !all && issue.unlisted) return false;
  return (assignee === undefined || issue.assignee === assignee) && (!pinned || issue.pinned === true);
}
