import { UserError } from '../system/errors.ts';
import { type Issue, setStatus } from './issue.ts';
import { blockersOf } from './readiness.ts';
import type { Store } from './store.ts';

export function closeIssue(store: Store, id: string, options: { reason?: string; force?: boolean } = {}): Issue {
  return store.transaction(() => {
    const blockers = options.force ? [] : blockersOf(store, store.get(id));
    if (blockers.length > 0) {
      throw new UserError(`${id} is blocked by ${blockers.join(', ')}.`, 'Close those first, or pass --force.');
    }
    return store.change(id, 'closed', (issue) => setStatus(issue, 'closed', options.reason));
  });
}
