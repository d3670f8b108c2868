import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../system/errors.ts';
import { readTextIfPresent, writeAtomically } from '../system/files.ts';

const IGNORED = '# The database is rebuilt from issues.jsonl.\n*.db\n*.db-*\n*.tmp\n';

export function checkPrefix(prefix: string): string {
  const bare = prefix.replace(/-$/, '');
  if (/^[A-Za-z][\w-]{0,39}$/.test(bare)) return bare;
  throw new UsageError(
    `"${prefix}" cannot be an issue prefix.`,
    'Pass --prefix with up to 40 letters, digits, - or _, starting with a letter.',
  );
}

/** The prefix that a folder or rig of this name gets by default. */
export function prefixFromName(name: string): string {
  const plain = name.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
  return (
    plain
      .replace(/[^a-z0-9]+/g, '-')
      .replace(/^[^a-z]+/, '')
      .slice(0, 40)
      .replace(/-$/, '') || 'bd'
  );
}

export function configuredPrefix(beadsDir: string): string | undefined {
  return readTextIfPresent(join(beadsDir, 'config.yaml'))?.match(/^issue-prefix:\s*["']?([\w-]+)/m)?.[1];
}

/** Makes the files of a `.beads` folder that are missing. */
export function initBeadsDir(beadsDir: string, prefix: string): void {
  mkdirSync(beadsDir, { recursive: true });
  const config = join(beadsDir, 'config.yaml');
  if (configuredPrefix(beadsDir) !== prefix) {
    const others = (readTextIfPresent(config) ?? '').replace(/^issue-prefix:.*\n?/m, '');
    writeAtomically(config, `issue-prefix: ${prefix}\n${others}`);
  }
  if (!existsSync(join(beadsDir, '.gitignore'))) writeAtomically(join(beadsDir, '.gitignore'), IGNORED);
}
