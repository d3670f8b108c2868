import { absorbExport } from '../beads/export.ts';
import { Store } from '../beads/store.ts';
import type { RigPaths } from '../town/paths.ts';
import { QUEUE_MIGRATIONS } from './queue-schema.ts';
import { WORK_MIGRATIONS } from './schema.ts';

/** A rig's beads, with the town's tables beside them. */
export function openRigStore(rig: RigPaths, actor: string): Store {
  const store = new Store(rig.beads, { actor });
  store.db.migrate('work', WORK_MIGRATIONS);
  store.db.migrate('queue', QUEUE_MIGRATIONS);
  absorbExport(store);
  return store;
}

export async function withRigStore<Result>(
  rig: RigPaths,
  actor: string,
  work: (store: Store) => Promise<Result> | Result,
): Promise<Result> {
  const store = openRigStore(rig, actor);
  try {
    return await work(store);
  } finally {
    store.close();
  }
}
