import { childrenAnywhere } from './dependencies.ts';
import { type Edge, type Issue, isEphemeral, isLive } from './issue.ts';
import { isObject } from './record.ts';
import type { Store } from './store.ts';
import { instantOf } from './time.ts';

const NEVER_READY: readonly string[] = ['merge-request', 'gate', 'molecule', 'message', 'agent', 'role', 'rig'];

/** The statuses in which an issue neither blocks nor is blocked. */
export const SETTLED: readonly string[] = ['closed', 'pinned', 'tombstone'];

function isUnsettled(issue: Issue | undefined): issue is Issue {
  return issue !== undefined && !SETTLED.includes(issue.status);
}

/** The ids of the issues, in any store, that hold this one up, directly or through its parents. */
export function blockersOf(store: Store, issue: Issue): string[] {
  const blockers = new Set<string>();
  const lineage = new Map<string, Issue>(isUnsettled(issue) ? [[issue.id, issue]] : []);
  for (const member of lineage.values()) {
    for (const edge of member.dependencies ?? []) {
      const { type, depends_on_id: id } = edge;
      if (type === 'waits-for') {
        if (isLive(store.findAnywhere(id)) && awaitsChildren(store, edge)) blockers.add(id);
      } else if (type === 'blocks' || type === 'conditional-blocks') {
        if (!SETTLED.includes(store.statusAnywhere(id) ?? 'tombstone')) blockers.add(id);
      } else if (type === 'parent-child') {
        const parent = store.findAnywhere(id);
        if (isUnsettled(parent)) lineage.set(id, parent);
      }
    }
  }
  return [...blockers];
}

function gateOf({ metadata }: Edge): unknown {
  try {
    const parsed: unknown = typeof metadata === 'string' ? JSON.parse(metadata) : metadata;
    return isObject(parsed) ? parsed.gate : undefined;
  } catch {
    return undefined;
  }
}

function awaitsChildren(store: Store, edge: Edge): boolean {
  const children = childrenAnywhere(store, edge.depends_on_id);
  if (gateOf(edge) === 'any-children' && children.some((child) => child.status === 'closed')) return false;
  return children.some(isUnsettled);
}

export function isReady(store: Store, issue: Issue, now: number): boolean {
  if (issue.status !== 'open' || issue.pinned || isEphemeral(issue) || NEVER_READY.includes(issue.issue_type)) {
    return false;
  }
  const parents = (issue.dependencies ?? [])
    .filter((edge) => edge.type === 'parent-child')
    .map((edge) => store.findAnywhere(edge.depends_on_id));
  if ([issue, ...parents].some((one) => isLive(one) && instantOf(one.defer_until) > now)) return false;
  return blockersOf(store, issue).length === 0;
}
