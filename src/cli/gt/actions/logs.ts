import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readTail } from '../../../system/files.ts';
import { requireTown } from '../../../town/locate.ts';
import { townPaths } from '../../../town/paths.ts';
import { type Context, print } from '../../context.ts';

const FIRST_READ_BYTES = 256 * 1024;

/** A line that is not the logger's, such as a crash's trace, takes the time of its file's last change. */
function readable(line: string, file: string, changed: Date): string {
  try {
    const { time, name, msg, err, level: _level, pid: _pid, ...rest } = JSON.parse(line);
    const details = Object.entries(rest).map(([key, value]) => `${key}=${value}`);
    return [time, name, msg, ...details, err?.message].filter(Boolean).join('  ');
  } catch {
    return `${changed.toISOString()}  ${basename(file, '.log')}  ${line}`;
  }
}

export async function logs(context: Context, options: { lines: number; follow?: boolean }): Promise<void> {
  const folder = townPaths(requireTown(context)).logs;
  const sizes = new Map<string, number>();
  const unread = (): string[] => {
    const files = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith('.log')) : [];
    const lines = files.flatMap((name) => {
      const { size, mtime } = statSync(join(folder, name));
      const seen = sizes.get(name) ?? 0;
      sizes.set(name, size);
      const text = readTail(join(folder, name), Math.min(size >= seen ? size - seen : size, FIRST_READ_BYTES));
      return text
        .split('\n')
        .filter(Boolean)
        .map((line) => readable(line, name, mtime));
    });
    return lines.sort((a, b) => a.slice(0, 24).localeCompare(b.slice(0, 24)));
  };
  const past = unread();
  print(context, ...past.slice(Math.max(0, past.length - options.lines)));
  while (options.follow) {
    await sleep(500);
    print(context, ...unread());
  }
}
