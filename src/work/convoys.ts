import { randomBytes } from 'node:crypto';
import { createIssue } from '../beads/create.ts';
import { addDependency } from '../beads/dependencies.ts';
import type { Issue } from '../beads/issue.ts';
import type { Store } from '../beads/store.ts';
import { UserError } from '../system/errors.ts';

/** A town bead that follows a batch of issues, in any rigs, until all have closed. */
export type Convoy = Issue & { notify?: string[] };

export function createConvoy(store: Store, title: string, ids: string[], notify: string[]): Convoy {
  const fields = { id: `hq-cv-${randomBytes(3).toString('hex')}`, title, issue_type: 'convoy', notify };
  return createIssue(store, { fields, dependencies: ids.map((id) => ({ id, type: 'tracks' })) });
}

export function addToConvoy(store: Store, convoyId: string, ids: string[]): void {
  store.transaction(() => {
    if (getConvoy(store, convoyId).status === 'closed') {
      throw new UserError(`${convoyId} is closed.`, 'Make another: gt convoy create "<name>" <id>...');
    }
    for (const id of ids) addDependency(store, convoyId, id, 'tracks');
  });
}

export function getConvoy(store: Store, id: string): Convoy {
  const convoy = store.find(id);
  if (convoy?.issue_type === 'convoy' && convoy.status !== 'tombstone') return convoy;
  throw new UserError(`There is no convoy ${id}.`, 'See them with: gt convoy list --all');
}

export function listConvoys(store: Store, withClosed: boolean): Convoy[] {
  return store.select(
    `WHERE type = 'convoy' AND status IN ('open'${withClosed ? ", 'closed'" : ''}) ORDER BY created_ms`,
  );
}

export function trackedIds(convoy: Convoy): string[] {
  return (convoy.dependencies ?? []).filter(({ type }) => type === 'tracks').map((edge) => edge.depends_on_id);
}
