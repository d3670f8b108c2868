// Runs the everyday commands of `bd` once, and saves what V8 compiled for them. Called by build.js.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const [loader, entry] = process.argv.slice(2).map((path) => pathToFileURL(resolve(path)).href);
const { main, script, cacheFile } = (await import(loader)).loadBd(entry);
const commands = [
  'init -p w',
  'create First --id w-1 -l a',
  'create Second --deps w-1 --json',
  'update w-1 --claim --title Changed',
  'ready --json',
  'list',
  'list --json',
  'show w-1',
  'show w-1 --json',
  'close w-1',
];
const folder = mkdtempSync(join(tmpdir(), 'bd-warm-'));
try {
  process.chdir(folder);
  for (const command of commands) {
    process.argv = [process.execPath, 'bd', ...command.split(' ')];
    await main();
    if (process.exitCode) throw new Error(`bd ${command} failed`);
  }
  writeFileSync(cacheFile, script.createCachedData());
} finally {
  rmSync(folder, { recursive: true, force: true });
}
