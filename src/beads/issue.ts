export interface Edge {
  issue_id: string;
  depends_on_id: string;
  type: string;
  created_at?: string;
  created_by?: string;
  metadata?: unknown;
}

/** One line of `issues.jsonl`. Fields that are not named here are kept as they came. */
export interface Issue {
  id: string;
  title: string;
  status: string;
  priority: number;
  issue_type: string;
  description?: string;
  design?: string;
  acceptance_criteria?: string;
  notes?: string;
  assignee?: string;
  created_at?: string;
  created_by?: string;
  updated_at?: string;
  closed_at?: string;
  close_reason?: string;
  defer_until?: string;
  pinned?: boolean;
  ephemeral?: boolean;
  /** Bookkeeping that lists leave out unless it is asked for. */
  unlisted?: boolean;
  labels?: string[];
  dependencies?: Edge[];
  /** On a molecule's step: the id that it has in its formula. */
  step_id?: string;
  [field: string]: unknown;
}

export const STATUSES: readonly string[] = ['open', 'in_progress', 'blocked', 'deferred', 'closed', 'pinned', 'hooked'];

export const TYPES: readonly string[] = [
  'task',
  'bug',
  'feature',
  'epic',
  'chore',
  'decision',
  'spike',
  'story',
  'milestone',
  'message',
  'molecule',
  'gate',
  'event',
  'merge-request',
  'convoy',
  'agent',
  'role',
  'rig',
];

export function parentOf(issue: Issue): string | undefined {
  return issue.dependencies?.find((edge) => edge.type === 'parent-child')?.depends_on_id;
}

/** Milliseconds since 1970, which is also what an absent or unreadable time counts as. */
export function instantOf(time: unknown): number {
  return (typeof time === 'string' && Date.parse(time)) || 0;
}

/** Keeps `closed_at` and `close_reason` in step with the status. */
export function setStatus(issue: Issue, status: string, closeReason: string = 'Closed'): void {
  if (status === issue.status) return;
  issue.status = status;
  issue.closed_at = status === 'closed' ? new Date().toISOString() : undefined;
  issue.close_reason = status === 'closed' ? closeReason : undefined;
}
