import { NEEDS_RUNNER, type State } from '../work/assignment.ts';

export interface RigFacts {
  maxPolecats: number;
  /** In work order. */
  inHand: { id: string; state: State; blocked: boolean }[];
}

/** The queued issues of one rig that may start now. */
export function decideAdmissions({ maxPolecats, inHand }: RigFacts): string[] {
  const room = maxPolecats - inHand.filter(({ state }) => NEEDS_RUNNER.includes(state)).length;
  const startable = inHand.filter(({ state, blocked }) => state === 'queued' && !blocked);
  return startable.slice(0, Math.max(0, room)).map(({ id }) => id);
}
