import { setTimeout as sleep } from 'node:timers/promises';

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Each round takes one sample of everything, so that load on the machine falls on all alike. */
export function byTurns(rounds, measures) {
  const samples = Object.fromEntries(Object.keys(measures).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, measure] of Object.entries(measures)) samples[name].push(measure(round));
  }
  return samples;
}

export async function until(condition, everyMs = 10) {
  const deadline = Date.now() + 120_000;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
    await sleep(everyMs);
  }
}

/** Returns a function that gives whole numbers below its argument, the same ones in every run. */
export function seededRandom(seed) {
  let state = seed;
  return (below) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % below;
  };
}
