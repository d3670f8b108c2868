import { join } from 'node:path';
import { UsageError } from '../system/errors.ts';
import { readTextIfPresent, writeAtomically } from '../system/files.ts';

// Only top-level `key: value` lines are read and changed. The rest of the YAML stays as it is.
const ENTRY = /^([\w.-]+):[ \t]+("(?:[^"\\]|\\.)*"|'(?:[^']|'')*'|[^\s#].*?)(?:[ \t]+#.*)?\s*$/;

const OTHER_SPELLINGS: Record<string, string> = { issue_prefix: 'issue-prefix', 'sync.branch': 'sync-branch' };

export function configKey(key: string): string {
  return Object.hasOwn(OTHER_SPELLINGS, key) ? (OTHER_SPELLINGS[key] as string) : key;
}

function linesOf(beadsDir: string): string[] {
  return (
    readTextIfPresent(join(beadsDir, 'config.yaml'))
      ?.trimEnd()
      .split('\n')
      .filter((line, index) => line || index) ?? []
  );
}

function unquoted(value: string): string {
  if (/^'.*'$/.test(value)) return value.slice(1, -1).replaceAll("''", "'");
  if (!/^".*"$/.test(value)) return value;
  try {
    return JSON.parse(value) as string;
  } catch {
    return value.slice(1, -1);
  }
}

export function readConfig(beadsDir: string): Map<string, string> {
  const entries = linesOf(beadsDir).map((line) => ENTRY.exec(line));
  return new Map(entries.flatMap((entry) => (entry ? [[configKey(entry[1] ?? ''), unquoted(entry[2] ?? '')]] : [])));
}

/** With no value, removes the key. */
export function writeConfig(beadsDir: string, name: string, value: string | undefined): void {
  if (!/^[\w.-]{1,100}$/.test(name)) {
    throw new UsageError(`"${name}" cannot be a key.`, 'Use letters, digits, dots, - and _, as in sync-branch.');
  }
  const key = configKey(name);
  const lines = linesOf(beadsDir).filter((line) => configKey(/^([\w.-]+):/.exec(line)?.[1] ?? '') !== key);
  if (value !== undefined) lines.push(`${key}: ${/^\w[\w./-]*$/.test(value) ? value : JSON.stringify(value)}`);
  writeAtomically(join(beadsDir, 'config.yaml'), lines.map((line) => `${line}\n`).join(''));
}
