import { UserError } from '../system/errors.ts';
import { childrenOf } from './dependencies.ts';
import { type Issue, setStatus } from './issue.ts';
import { blockersOf, SETTLED } from './readiness.ts';
import type { Store } from './store.ts';

export interface CloseOptions {
  reason?: string;
  force?: boolean;
}

export function closeIssue(store: Store, id: string, options: CloseOptions = {}): Issue {
  return store.transaction(() => {
    const before = store.get(id);
    // First, so that the policy's refusal is the one that is heard: no --force gets past that.
    const closed = store.change(id, 'closed', (issue) => setStatus(issue, 'closed', options.reason || undefined));
    if (!options.force && before.status !== 'closed') refuseEarlyClose(store, before, closed);
    return closed;
  });
}

function refuseEarlyClose(store: Store, before: Issue, closed: Issue): void {
  const { id } = before;
  const blockers = blockersOf(store, before);
  if (blockers.length > 0) {
    throw new UserError(`${id} is blocked by ${blockers.join(', ')}.`, 'Close those first, or pass --force.');
  }
  if (closed.pinned || before.status === 'pinned')
    throw new UserError(`${id} is pinned.`, 'Unpin it, or pass --force.');
  const children = before.issue_type === 'epic' ? childrenOf(store, id) : [];
  const open = children.filter(({ status }) => !SETTLED.includes(status)).map((child) => child.id);
  if (open.length > 0) {
    throw new UserError(`${id} has open children: ${open.join(', ')}.`, 'Close those first, or pass --force.');
  }
}

/** Closing several at once works in any order, though one may block another. */
export function inClosingOrder(store: Store, ids: string[]): string[] {
  const waitsFor = (id: string): string[] => [
    ...blockersOf(store, store.get(id)),
    ...childrenOf(store, id).map((child) => child.id),
  ];
  const pending = new Set(ids);
  const ordered: string[] = [];
  const visit = (id: string): void => {
    if (!pending.delete(id)) return;
    if (pending.size > 0) for (const earlier of waitsFor(id)) visit(earlier);
    ordered.push(id);
  };
  for (const id of ids) visit(id);
  return ordered;
}
