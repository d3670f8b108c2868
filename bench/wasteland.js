// How long `gt wl browse` takes on a large board. Build first, then: node bench/wasteland.js [rounds] [items]
//
// Method. The commons is a bare repository on this disk, with one signed record and one commit for each item, and for
// a claim on every fifth. A town joins, which checks them all. Then, with nothing new upstream, each round runs bare
// Node, `git fetch` and each command once, so that load falls on all alike, and the figures are medians over the rounds.
// The target for `browse` is the fetch plus three times bare Node. The environment is bare, as in bench/beads.js.
import { spawnSync } from 'node:child_process';
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const [rounds = 21, size = 10_000] = process.argv.slice(2).map(Number);
const gt = fileURLToPath(new URL('../dist/gt.cjs', import.meta.url));
const root = mkdtempSync(join(tmpdir(), 'wl-bench-'));
const env = { PATH: process.env.PATH, HOME: root, GIT_CONFIG_NOSYSTEM: '1' };
const [commons, town, clone] = ['commons.git', 'town', 'clone.git'].map((name) => join(root, name));

function run(cwd, file, args, input) {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(file, args, { cwd, env, input, encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (status !== 0) throw new Error(`${args.join(' ')} failed: ${stderr}`);
  return { ms: performance.now() - start, stdout };
}

const wl = (...args) => run(town, process.execPath, [gt, 'wl', ...args]);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const hash = (algorithm, text) => createHash(algorithm).update(text).digest('hex');

/** Writes records as docs/wasteland.md describes them, with none of the product's code. */
function history() {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const key = Buffer.from(publicKey.export({ format: 'jwk' }).x, 'base64url').toString('hex');
  const commits = [];
  let [wasteland, after] = ['', ''];
  const add = (deed) => {
    const at = new Date(Date.now() - (size * 1.2 - commits.length + 2) * 600_000).toISOString();
    const fields = { version: 1, ...deed, by: 'founder', at, key, wasteland, after };
    const signed = `gastown-wasteland-record\n${JSON.stringify(fields, Object.keys(fields).sort())}`;
    const text = JSON.stringify({ ...fields, signature: sign(null, Buffer.from(signed), privateKey).toString('hex') });
    wasteland ||= hash('sha256', signed);
    after = hash('sha256', after + hash('sha1', `blob ${text.length}\0${text}`));
    const file = `M 100644 inline records/${at.slice(0, 10)}/${commits.length}.json\ndata ${text.length}\n${text}`;
    commits.push(`commit refs/heads/wasteland\ncommitter B <b@example.com> 1700000000 +0000\ndata 0\n${file}\n`);
  };
  add({ kind: 'found', name: 'Bench' });
  for (let index = 0; index < size; index++) {
    const words = hash('sha256', String(index));
    const item = `w-${words.slice(0, 10)}`;
    const description = `${words} `.repeat(6);
    add({ kind: 'post', item, title: words, description, project: `p${index % 20}`, priority: (index * 7) % 5 });
    if (index % 25 < 5) add({ kind: 'claim', item, hours: 720 });
  }
  return commits.join('');
}

try {
  console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[0].toFixed(1)}`);
  run(root, 'git', ['init', '-q', '--bare', commons]);
  run(commons, 'git', ['fast-import', '--quiet'], history());
  run(root, process.execPath, [gt, 'install', town]);
  console.log(`join, checking every record: ${Math.round(wl('join', commons, '--handle', 'reader').ms)} ms`);
  const [{ items, ignored }] = JSON.parse(wl('sync', '--json').stdout);
  if (items !== size || ignored.length > 0)
    throw new Error(`The board has ${items} items, and ${ignored.length} ignored.`);
  const writes = Array.from({ length: 5 }, (_, index) => wl('post', '--title', `Item ${index}`).ms);
  console.log(`post: ${Math.round(median(writes))} ms`);
  run(root, 'git', ['clone', '-q', '--bare', commons, clone]);

  const commands = {
    'node -e 0': () => run(root, process.execPath, ['-e', '0']),
    'git fetch': () => run(clone, 'git', ['fetch', '-q', 'origin', 'wasteland:wasteland']),
    browse: () => wl('browse'),
    'browse --json': () => wl('browse', '--json'),
    'browse, no match': () => wl('browse', '--project', 'none'),
  };
  const times = Object.fromEntries(Object.keys(commands).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, command] of Object.entries(commands)) times[name].push(command().ms);
  }
  const target = median(times['git fetch']) + 3 * median(times['node -e 0']);
  console.log(`${size} items, nothing new; the target is ${target.toFixed(1)} ms`);
  for (const [name, values] of Object.entries(times)) {
    const share = name.startsWith('browse') ? `  ${(median(values) / target).toFixed(2)} of it` : '';
    console.log(`  ${name.padEnd(17)}${median(values).toFixed(1).padStart(7)} ms${share}`);
  }
} finally {
  rmSync(root, { recursive: true, force: true });
}
