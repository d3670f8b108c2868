// The pull requests that this machine follows. A row goes when its pull request is merged or closed.
import type { Store } from '../../beads/store.ts';
import type { PullLink } from '../../forge/forge.ts';
import type { MergeRequest } from '../../work/merge-requests.ts';

/** A request's work, as it is on a branch. */
interface Load {
  request: string;
  /** The commit that was handed in. */
  offer: string;
  /** That commit, or a copy without the commits beneath it that must not land. */
  own: string;
}

/** What the branch will move to once the gate has passed. */
export interface Candidate {
  commit: string;
  /** The branch's head and the target's tip that it was made from. */
  from?: string;
  tip: string;
  load: Load;
}

export interface Followed {
  branch: string;
  /** What stays the same when work goes back and returns: see `subjectOf`. */
  subject: string;
  /** The latest request. */
  request: string;
  link?: PullLink;
  /** The branch's head, when it was first seen there, and the target's tip that it is known to have. */
  head?: { commit: string; since: number; has?: string };
  /** Written before a push, so that the town knows its own commit after a crash. */
  pushing?: Candidate;
  /** Why the branch only moves forward: someone else has pushed to it, or the remote allows nothing else. */
  forwardOnly?: 'shared' | 'protected';
  load?: Load;
  candidate?: Candidate;
  /** The requests for changes that have gone back to the author. */
  answered: string[];
  /** A digest of the evidence that the body has. */
  evidence?: string;
  /** The head that the town has asked the forge to merge. */
  merging?: string;
  /** When the target was first found to have changed in a way that a merge of this pull request would explain. */
  doubtSince?: number;
}

export function subjectOf({ merge_request: { issue, branch } }: MergeRequest): string {
  return issue ?? branch;
}

export function listFollowed(store: Store): Followed[] {
  const rows = store.db.all<{ record: string }>('SELECT record FROM queue_pulls ORDER BY rowid');
  return rows.map(({ record }) => JSON.parse(record) as Followed);
}

export function findFollowed(store: Store, subject: string): Followed | undefined {
  const row = store.db.get<{ record: string }>('SELECT record FROM queue_pulls WHERE subject = ?', subject);
  return row && (JSON.parse(row.record) as Followed);
}

/** Changes the record, in memory and in the store. */
export function update(store: Store, followed: Followed, changes: Partial<Followed>): void {
  const sql = 'INSERT INTO queue_pulls VALUES (?, ?) ON CONFLICT DO UPDATE SET record = excluded.record';
  store.db.run(sql, followed.subject, JSON.stringify({ ...followed, ...changes }));
  Object.assign(followed, changes);
}

export function forget(store: Store, { subject }: Followed): void {
  store.db.run('DELETE FROM queue_pulls WHERE subject = ?', subject);
}
