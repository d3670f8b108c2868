// The data that every tracker is given, and the shape in which the benchmarks see a tracker.
import { seededRandom, times } from '../support/timing.js';

/**
 * @typedef {object} Tracker One program, with a store that holds `seededIssues(size)`.
 * @property {string} name
 * @property {string} cwd
 * @property {string} file
 * @property {Record<string, (subject: any) => string[]>} args `create` takes a title, `show` and `close` a number.
 * @property {(stdout: string) => string[]} titles Those in the output of `ready`.
 * @property {() => { id: string, title: string, closed: boolean }[]} marked At least the issues with MARK in their title.
 */

export const MARK = 'Benchmark';

/** How many issues `ready` is asked for, which is the default of `bd`. */
export const READY_LIMIT = 100;

/** The newest issues are open and have no edges, so any tracker will close them. */
const SPARES = 20;

export const spareTitle = (number) => `${MARK} spare ${number}`;

/** Each has two blockers and 400 characters of description, and 60% are closed. They are numbered from 1. */
export function* seededIssues(size) {
  const random = seededRandom(1);
  const words = (count) => times(count, () => (46_656 + random(5000) * 97).toString(36)).join(' ');
  for (let number = 1; number <= size; number++) {
    const [spare, earlier] = [number > size - SPARES, number - 1];
    const blockers = spare || earlier < 2 ? [] : [earlier - random(Math.min(earlier, 500)), 1 + random(earlier)];
    yield {
      number,
      title: spare ? spareTitle(number) : words(8),
      description: words(80),
      closed: !spare && random(10) < 6,
      priority: random(5),
      label: `area${random(20)}`,
      time: new Date(1.7e12 + number * 60_000).toISOString(),
      blockers: [...new Set(blockers)],
    };
  }
}

/** For the trackers that have three priorities. */
export const thirdOf = (priority) => [0, 0, 1, 2, 2][priority];
