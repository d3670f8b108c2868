// An agent can edit its own issue. These rules keep its edits out of its exam and away from its reviewers.
import type { Issue } from '../beads/issue.ts';
import type { Store } from '../beads/store.ts';
import { clip } from '../system/text.ts';
import { type AssignedIssue, assignmentOf } from './assignment.ts';
import { changeGate, gateOf } from './gate-record.ts';

const FIELD_LIMIT = 10_000;

function textOf(issue: Issue): string {
  const fields = {
    Title: issue.title,
    Description: issue.description,
    Design: issue.design,
    'Acceptance criteria': issue.acceptance_criteria,
    // A recorded override would tell the next reviewer what to overlook.
    Notes: issue.notes?.replace(/^override:.*$/gm, '').trim(),
  };
  return Object.entries(fields)
    .flatMap(([name, text]) => (text ? `${name}: ${clip(text, FIELD_LIMIT)}` : []))
    .join('\n\n');
}

/** Who has edited the issue since it was slung, oldest first. */
function editors(store: Store, { id, assignment }: AssignedIssue): ('polecat' | 'other')[] {
  return store
    .events("WHERE issue_id = ? AND kind = 'updated' AND at >= ? ORDER BY seq", id, assignment.slung_at)
    .map(({ actor }) => (actor.includes('/polecats/') ? 'polecat' : 'other'));
}

export function lastEditedByPolecat(store: Store, issue: AssignedIssue): boolean {
  return editors(store, issue).at(-1) === 'polecat';
}

/** Call when a person has seen the issue as it stands. */
export function pinIssueText(store: Store, id: string): Issue {
  const asked = textOf(store.get(id));
  return changeGate(store, id, 'gate-pinned', (gate) => Object.assign(gate, { asked }));
}

/** What reviewers are shown: the pinned text, unless it was since changed, and never by a polecat. */
export function issueAsAsked(store: Store, issue: Issue): string {
  const { asked } = gateOf(issue);
  if (asked === undefined || !assignmentOf(issue)) return textOf(issue);
  const edits = editors(store, issue as AssignedIssue);
  return edits.length > 0 && !edits.includes('polecat') ? textOf(issue) : asked;
}
