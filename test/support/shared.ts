import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import { PROJECT } from './scratch.ts';

/** A path among the real files that sit beside the checkout. Without them, the test skips and says so. */
export function sharedPath(context: TestContext, ...parts: string[]) {
  const shared = join(PROJECT, '..', 'shared');
  if (!existsSync(shared)) context.skip('../shared is not beside this checkout');
  return join(shared, ...parts);
}
