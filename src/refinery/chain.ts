import type { Change, Facts, Link } from './facts.ts';

export interface Lineup {
  /** Changes applied one on another, starting at the target's tip. */
  chain: Change[];
  /** The requests to add to it, in order. */
  next: string[];
  /** Requests that do not apply on the tip or on the chain. */
  misfits: Link[];
}

/**
 * Lines the queue up. What is already built keeps its place, so that an urgent arrival does not throw away a gate
 * that is running. The rest follows in queue order, each after all that it depends on.
 */
export function lineUp({ tip, waiting, links, lanes, maxBatch }: Facts): Lineup {
  const needs = new Map(waiting.map(({ id, after }) => [id, after]));
  const placed = new Set<string>();
  const mayFollow = (id: string): boolean => !placed.has(id) && !!needs.get(id)?.every((other) => placed.has(other));
  const linksOn = new Map<string, Link[]>();
  for (const link of links) linksOn.set(link.parent, [...(linksOn.get(link.parent) ?? []), link]);

  const chain: Change[] = [];
  const misfits: Link[] = [];
  for (let parent: string | undefined = tip; parent !== undefined; ) {
    const options: Link[] = (linksOn.get(parent) ?? []).filter(({ request }) => mayFollow(request));
    misfits.push(...options.filter(({ result }) => result.type !== 'commit'));
    const change: Change | undefined = options.flatMap(changeOf)[0];
    parent = change?.commit;
    if (!change) continue;
    chain.push(change);
    placed.add(change.request);
  }

  const setAside = new Set(misfits.map(({ request }) => request));
  const next: string[] = [];
  while (next.length < lanes * maxBatch) {
    const request = waiting.find(({ id }) => !setAside.has(id) && mayFollow(id));
    if (!request) break;
    next.push(request.id);
    placed.add(request.id);
  }
  return { chain, next, misfits };
}

/** The link's change, or none if its request did not apply. */
export function changeOf({ request, result }: Link): Change[] {
  return result.type === 'commit' ? [{ request, commit: result.commit }] : [];
}
