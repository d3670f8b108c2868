import { createIssue } from '../beads/create.ts';
import { type Issue, setStatus } from '../beads/issue.ts';
import type { Store } from '../beads/store.ts';
import { clip } from '../system/text.ts';
import { getAssigned, move } from './assignment.ts';

/** One commit, offered to the queue once. Work that goes back and returns gets a new request. */
export type MergeRequest = Issue & {
  merge_request: { issue: string; commit: string; branch: string; author: string; trailers?: string[] };
};

/** Moves checked work into the queue. */
export function submitForMerge(store: Store, issueId: string, author: string, trailers?: string[]): void {
  store.transaction(() => {
    const { title, priority, assignment } = getAssigned(store, issueId);
    const { id } = createIssue(store, {
      fields: {
        title: clip(`Merge ${issueId}: ${title}`, 200),
        issue_type: 'merge-request',
        priority,
        unlisted: true,
        merge_request: { issue: issueId, commit: assignment.commit, branch: assignment.branch, author, trailers },
      },
    });
    move(store, issueId, 'merging', { merge_request: id });
  });
}

/** Most urgent first, then oldest. */
export function openMergeRequests(store: Store): MergeRequest[] {
  const requests = store.select("WHERE type = 'merge-request' AND status = 'open' ORDER BY priority, created_ms, id");
  return requests.filter((request): request is MergeRequest => request.merge_request !== undefined);
}

export function closeMergeRequest(store: Store, id: string | undefined, reason: string): void {
  if (id && store.find(id)) store.change(id, 'closed', (request) => setStatus(request, 'closed', reason));
}
