import { join } from 'node:path';
import { listMemories } from '../beads/memories.ts';
import type { Store } from '../beads/store.ts';
import { readTextIfPresent } from '../system/files.ts';
import { clip, oneLine } from '../system/text.ts';
import type { Rig } from '../town/rigs.ts';

export const HOUSE_RULES_LIMIT = 8000;

/** The rig's style preamble, else the town's, and then the rig's lessons, newest first. */
export function allHouseRules(rig: Rig, store: Store): string {
  const [style] = [rig.dir, rig.town].flatMap((dir) => readTextIfPresent(join(dir, 'settings', 'style.md')) ?? []);
  const lessons = listMemories(store).map(({ value }) => `- ${oneLine(value)}`);
  const heading = 'Lessons that people and agents noted with `bd remember`:';
  return [style?.trim(), lessons.length > 0 && [heading, ...lessons].join('\n')].filter(Boolean).join('\n\n');
}

/** What every agent of the rig is told. Past the limit, the oldest lessons are the first to be left out. */
export function houseRules(rig: Rig, store: Store): string {
  return clip(allHouseRules(rig, store), HOUSE_RULES_LIMIT);
}
