import { copyFileSync, existsSync, readdirSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { townPaths } from '../../town/paths.ts';

const ROTATE_AT_BYTES = 5 * 1024 * 1024;

/** Keeps one older copy of each large log. Truncates in place, because the roles hold their logs open. */
export function rotateLogs(town: string): string[] {
  const folder = townPaths(town).logs;
  const logs = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith('.log')) : [];
  const large = logs.filter((name) => statSync(join(folder, name)).size > ROTATE_AT_BYTES);
  for (const name of large) {
    copyFileSync(join(folder, name), join(folder, `${name}.1`));
    truncateSync(join(folder, name));
  }
  return large.map((name) => `Rotated ${name}`);
}
