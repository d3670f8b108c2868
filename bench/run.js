// Runs the parts in bench/parts, and prints one table. usage: npm run bench -- [part...]
//
// A part's default export is an async function that returns rows (see support/table.js), and its first lines give
// its method. Each part's rows go to standard error as it ends, and the whole table to standard output.
import { readdirSync } from 'node:fs';
import { cpus, loadavg } from 'node:os';
import { basename } from 'node:path';
import { misses, table } from './support/table.js';

const parts = readdirSync(new URL('parts', import.meta.url)).map((file) => basename(file, '.js'));
const asked = process.argv.slice(2);
const unknown = asked.find((name) => !parts.includes(name));
if (unknown) {
  console.error(`No part is named ${unknown}. Name some of these, or none for all: ${parts.join(' ')}`);
  process.exit(2);
}

const machine = `${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[0].toFixed(1)}`;
const names = asked.length > 0 ? asked : parts;
const rows = [];
for (const name of names) {
  const began = performance.now();
  try {
    const measured = await (await import(`./parts/${name}.js`)).default();
    rows.push(...measured);
    if (names.length > 1) console.error(table(measured));
    console.error(`${name} took ${Math.round((performance.now() - began) / 1000)} s\n`);
  } catch (error) {
    console.error(`${name} failed:`, error);
    process.exitCode = 1;
  }
}
console.log(`${machine}\n\n${table(rows)}`);
if (rows.some(misses)) process.exitCode = 1;
