import { dependentsOf } from '../../beads/dependencies.ts';
import { type Issue, parentOf } from '../../beads/issue.ts';
import type { Store } from '../../beads/store.ts';
import { indent, oneLine } from '../../system/text.ts';
import { assignmentOf } from '../../work/assignment.ts';
import { table } from '../context.ts';

type Linked = Issue & { dependency_type: string };

export function issueRows(issues: Issue[]): string[] {
  return table(
    issues.map((issue) => [issue.id, `P${issue.priority}`, issue.issue_type, issue.status, oneLine(issue.title)]),
  );
}

function linksOf(store: Store, issue: Issue): { dependencies: Linked[]; dependents: Linked[] } {
  return {
    dependencies: (issue.dependencies ?? []).flatMap((edge) => {
      const target = store.find(edge.depends_on_id);
      return target ? { ...target, dependency_type: edge.type } : [];
    }),
    dependents: dependentsOf(store, issue.id).map((dependent) => ({
      ...dependent,
      dependency_type: dependent.dependencies?.find((edge) => edge.depends_on_id === issue.id)?.type ?? '',
    })),
  };
}

export function detailJson(store: Store, issue: Issue): object {
  return { ...issue, parent: parentOf(issue), ...linksOf(store, issue) };
}

export function detailLines(store: Store, issue: Issue): string[] {
  const assignment = assignmentOf(issue);
  const { dependencies, dependents } = linksOf(store, issue);
  const links = (linked: Linked[]): string =>
    table(linked.map((other) => [other.id, other.dependency_type, other.status, oneLine(other.title)])).join('\n');
  const facts = [
    issue.status,
    `P${issue.priority}`,
    issue.issue_type,
    issue.assignee && `assigned to ${issue.assignee}`,
  ];
  const sections: [string, string | undefined][] = [
    ['Closed', issue.close_reason],
    ['Slung', assignment && [assignment.state, assignment.reason].filter(Boolean).join(': ')],
    ['Description', issue.description],
    ['Design', issue.design],
    ['Acceptance criteria', issue.acceptance_criteria],
    ['Notes', issue.notes],
    ['Depends on', links(dependencies)],
    ['Needed by', links(dependents)],
  ];
  return [
    `${issue.id}  ${oneLine(issue.title)}`,
    facts.filter(Boolean).join(' · '),
    ...sections.flatMap(([heading, text]) => (text ? ['', heading, indent(text)] : [])),
  ];
}
