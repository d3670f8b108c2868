import { childrenOf } from './dependencies.ts';
import { type Edge, type Issue, instantOf, parentOf } from './issue.ts';
import type { Store } from './store.ts';

const NEVER_READY: readonly string[] = ['merge-request', 'gate', 'molecule', 'message', 'agent', 'role', 'rig'];

function holdsOthers(issue: Issue | undefined): issue is Issue {
  return issue !== undefined && !['closed', 'pinned', 'tombstone'].includes(issue.status);
}

/** The ids of the issues that hold this one up, directly or through its parents. */
export function blockersOf(store: Store, issue: Issue): string[] {
  const blockers = new Set<string>();
  const lineage = new Map<string, Issue>(holdsOthers(issue) ? [[issue.id, issue]] : []);
  for (const member of lineage.values()) {
    for (const edge of member.dependencies ?? []) {
      const target = store.find(edge.depends_on_id);
      if (edge.type === 'waits-for') {
        if (target && awaitsChildren(store, edge)) blockers.add(target.id);
      } else if (holdsOthers(target)) {
        if (edge.type === 'parent-child') lineage.set(target.id, target);
        if (edge.type === 'blocks' || edge.type === 'conditional-blocks') blockers.add(target.id);
      }
    }
  }
  return [...blockers];
}

function awaitsChildren(store: Store, edge: Edge): boolean {
  const children = childrenOf(store, edge.depends_on_id);
  const anyWillDo = /"gate\\?"\s*:\s*\\?"any-children/.test(JSON.stringify(edge.metadata ?? ''));
  if (anyWillDo && children.some((child) => child.status === 'closed')) return false;
  return children.some(holdsOthers);
}

export function isReady(store: Store, issue: Issue, now: number): boolean {
  if (issue.status !== 'open' || issue.pinned || issue.ephemeral || NEVER_READY.includes(issue.issue_type))
    return false;
  const parent = store.find(parentOf(issue) ?? '');
  if (instantOf(issue.defer_until) > now || instantOf(parent?.defer_until) > now) return false;
  return blockersOf(store, issue).length === 0;
}
