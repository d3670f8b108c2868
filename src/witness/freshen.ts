import { fetchTarget } from '../town/repository.ts';
import type { RigContext } from '../work/role-loop.ts';

const FETCH_EVERY_MS = 60_000;

/** Returns a function to call while agents work. It keeps their `origin/<target>` fresh, beside the witness's passes. */
export function targetFreshener({ rig, log }: RigContext): () => void {
  let due = performance.now() + FETCH_EVERY_MS;
  return () => {
    if (performance.now() < due) return;
    due = Number.POSITIVE_INFINITY;
    fetchTarget(rig)
      .catch((error: unknown) => log.warn({ err: error }, 'could not fetch the target'))
      .finally(() => {
        due = performance.now() + FETCH_EVERY_MS;
      });
  };
}
