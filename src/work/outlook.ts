import { blockersOf } from '../beads/readiness.ts';
import type { Store } from '../beads/store.ts';
import { type AssignedIssue, assignmentOf, isInHand } from './assignment.ts';
import { isMergeRequest, pullStanding } from './merge-requests.ts';

export interface Outlook {
  /** Only `moving` changes with no help from a person. */
  kind: 'done' | 'moving' | 'stopped' | 'needs-person';
  summary: string;
}

/** Where a slung issue stands, and whether waiting for it is of any use. */
export function outlookOf(store: Store, issue: AssignedIssue, seen: Set<string> = new Set()): Outlook {
  const { state, reason, landed_commit: commit } = issue.assignment;
  switch (state) {
    case 'landed':
      return { kind: 'done', summary: `landed as ${commit?.slice(0, 10)}` };
    case 'finished':
      return { kind: 'done', summary: `finished. ${reason}` };
    case 'stopped':
      return { kind: 'stopped', summary: `stopped. ${reason}\nTo try again from the saved work: gt sling ${issue.id}` };
    case 'waiting':
      return { kind: 'needs-person', summary: `needs a person. ${reason}\n${waysToAnswer(issue)}` };
    case 'queued':
      return outlookBehindBlockers(store, issue, seen.add(issue.id), 'is queued');
    case 'working':
      return { kind: 'moving', summary: reason ? `is back with its agent. ${reason}` : 'is with an agent' };
    case 'checking':
      return { kind: 'moving', summary: 'is being checked' };
    case 'merging':
      return (
        outlookOfPull(store, issue) ?? outlookBehindBlockers(store, issue, seen.add(issue.id), 'is in the merge queue')
      );
  }
}

function outlookOfPull(store: Store, { assignment }: AssignedIssue): Outlook | undefined {
  const request = store.find(assignment.merge_request ?? '');
  const offer = isMergeRequest(request) ? request.merge_request : undefined;
  if (!offer?.standing || offer.standing.stage === 'blocked') return undefined;
  const place = offer.pull_request ? `is in pull request #${offer.pull_request.number}` : 'is in the merge queue';
  return offer.standing.stage === 'needs-person'
    ? { kind: 'needs-person', summary: `${place}, and needs a person. ${pullStanding(offer)}` }
    : { kind: 'moving', summary: `${place}. ${offer.standing.why}` };
}

/** The commands that end a wait for a person. */
export function waysToAnswer({ id, assignment }: AssignedIssue): string {
  const reject = `To send it back: gt reject ${id} -m "<why>"`;
  switch (assignment.waiting_for) {
    case 'no-changes':
      return `To agree: gt approve ${id} (or bd close ${id})\n${reject}`;
    case 'checkpoint':
      return `To go on: gt approve ${id} [-m "<amendments>"]\n${reject}`;
    case 'budget':
      return `To allow as much again: gt approve ${id}\nTo stop it: gt reject ${id} -m "<why>"`;
    case 'verify-line':
      return `To run it: gt approve ${id}\nTo stop it: gt reject ${id} -m "<why>"`;
    default:
      // The gate words its own yes, since that depends on what it asks.
      return `${reject}\nTo see what the gate saw: gt why ${id}`;
  }
}

function outlookBehindBlockers(store: Store, issue: AssignedIssue, seen: Set<string>, standing: string): Outlook {
  const blockers = blockersOf(store, issue);
  const names: string[] = [];
  for (const id of blockers) {
    const holder = store.holderOf(id) ?? store;
    const blocker = holder.find(id);
    const slung = isInHand(blocker) || assignmentOf(blocker)?.state === 'stopped';
    const kind = slung && !seen.has(id) ? outlookOf(holder, blocker as AssignedIssue, seen).kind : 'moving';
    if (kind === 'stopped') return { kind, summary: `is stuck behind ${id}, which will not land. See: gt wait ${id}` };
    if (kind === 'needs-person') return { kind, summary: `waits for ${id}, which needs a person. See: gt wait ${id}` };
    names.push(slung ? id : `${id} (not slung)`);
  }
  return { kind: 'moving', summary: names.length > 0 ? `${standing} behind ${names.join(', ')}` : standing };
}
