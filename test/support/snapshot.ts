import { lstatSync, mkdirSync, readdirSync, readFileSync, readlinkSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Writes what was recorded into another folder, whose path must be as long as the first. */
export type Snapshot = (folder: string) => void;

const bytesOf = (text: string) => Buffer.from(text).toString('latin1');

/** Records these entries of a folder in memory. In a copy, files name the new folder where they named the old. */
export function takeSnapshot(source: string, names: string[]): Snapshot {
  const record = (name: string): Snapshot[] => {
    const path = join(source, name);
    const stats = lstatSync(path);
    if (stats.isSymbolicLink()) {
      const target = readlinkSync(path);
      return [(folder) => symlinkSync(target.replace(source, folder), join(folder, name))];
    }
    if (stats.isDirectory()) {
      const inside = readdirSync(path).filter((entry) => !entry.endsWith('.sample'));
      return [(folder) => mkdirSync(join(folder, name)), ...inside.flatMap((entry) => record(join(name, entry)))];
    }
    const parts = readFileSync(path, 'latin1').split(bytesOf(source));
    const options = { encoding: 'latin1', mode: stats.mode } as const;
    return [(folder) => writeFileSync(join(folder, name), parts.join(bytesOf(folder)), options)];
  };
  const steps = names.flatMap(record);
  return (folder) => {
    for (const step of steps) step(folder);
  };
}
