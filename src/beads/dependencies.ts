import { UserError } from '../system/errors.ts';
import type { Issue } from './issue.ts';
import type { Store } from './store.ts';

/** The edge types that affect readiness, and so may not form a cycle. */
const ORDERING_TYPES: readonly string[] = ['blocks', 'parent-child', 'conditional-blocks', 'waits-for'];

export function addDependency(store: Store, issueId: string, dependsOnId: string, type: string): Issue {
  return store.transaction(() => {
    store.get(dependsOnId);
    const back = ORDERING_TYPES.includes(type) ? pathBetween(store, dependsOnId, issueId) : undefined;
    if (back) {
      throw new UserError(
        `That would make a cycle: ${[issueId, ...back].join(' → ')}.`,
        'Remove one of those edges first.',
      );
    }
    const edge = { issue_id: issueId, depends_on_id: dependsOnId, type };
    const add = (issue: Issue): void => {
      issue.dependencies ??= [];
      if (issue.dependencies.some((old) => old.depends_on_id === dependsOnId && old.type === type)) return;
      issue.dependencies.push({ ...edge, created_at: new Date().toISOString(), created_by: store.actor });
    };
    return store.change(issueId, 'dependency-added', add, edge);
  });
}

function pathBetween(store: Store, from: string, to: string): string[] | undefined {
  const paths = new Map<string, string[]>([[from, [from]]]);
  for (const [id, path] of paths) {
    if (id === to) return path;
    const edges = store.db.all<{ id: string; type: string }>(
      'SELECT depends_on_id AS id, type FROM edges WHERE issue_id = ?',
      id,
    );
    for (const next of edges) {
      if (ORDERING_TYPES.includes(next.type) && !paths.has(next.id)) paths.set(next.id, [...path, next.id]);
    }
  }
  return undefined;
}

export function dependentsOf(store: Store, id: string): Issue[] {
  return store.select("WHERE status <> 'tombstone' AND id IN (SELECT issue_id FROM edges WHERE depends_on_id = ?)", id);
}

/** In the order in which they were made. */
export function childrenOf(store: Store, id: string): Issue[] {
  const clause = `WHERE status <> 'tombstone'
    AND id IN (SELECT issue_id FROM edges WHERE depends_on_id = ? AND type = 'parent-child') ORDER BY length(id), id`;
  return store.select(clause, id);
}
