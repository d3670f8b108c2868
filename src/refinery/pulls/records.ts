// The pull requests that this machine follows. A row goes when its pull request is merged or closed.
import type { Store } from '../../beads/store.ts';
import type { PullLink } from '../../forge/forge.ts';
import type { MergeRequest } from '../../work/merge-requests.ts';

/** A request's work, as it is on a branch. */
export interface Load {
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
  /** The branch's head, and when it was first seen there. */
  head?: { commit: string; since: number };
  /** Written before a push, so that the town knows its own commit after a crash. */
  pushing?: Candidate;
  /** Someone else has pushed to the branch. From then on it only moves forward. */
  shared?: boolean;
  load?: Load;
  candidate?: Candidate;
  /** The requests for changes that have gone back to the author. */
  answered: string[];
  /** A digest of the evidence that the body has. */
  evidence?: string;
  /** The head that the town has asked the forge to merge. */
  merging?: string;
}

export function subjectOf({ merge_request: { issue, branch } }: MergeRequest): string {
  return issue ?? branch;
}

export function listFollowed(store: Store): Followed[] {
  const rows = store.db.all<{ record: string }>('SELECT record FROM queue_pulls ORDER BY rowid');
  return rows.map(({ record }) => JSON.parse(record) as Followed);
}

/** Changes the record, in memory and in the store. */
export function update(store: Store, followed: Followed, changes: Partial<Followed>): void {
  const sql = 'INSERT INTO queue_pulls VALUES (?, ?) ON CONFLICT DO UPDATE SET record = excluded.record';
  store.db.run(sql, followed.branch, JSON.stringify({ ...followed, ...changes }));
  Object.assign(followed, changes);
}

export function forget(store: Store, { branch }: Followed): void {
  store.db.run('DELETE FROM queue_pulls WHERE branch = ?', branch);
}
