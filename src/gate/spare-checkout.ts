import { join } from 'node:path';
import { tryLock } from '../system/lock.ts';
import type { Rig } from '../town/rigs.ts';

/** Lends out a worktree that no agent works in. They are kept, so that what setup installed stays warm. */
export async function withSpareCheckout<Result>(
  rig: Rig,
  work: (worktree: string) => Promise<Result>,
): Promise<Result> {
  for (let number = 1; ; number++) {
    const lock = tryLock(rig.lock(`check-${number}`));
    if (!lock) continue;
    try {
      return await work(join(rig.witness, 'checks', `check-${number}`));
    } finally {
      lock.release();
    }
  }
}
