// Measures the merge queue with real git and a gate that sleeps one second. Build first.
// usage: node bench/queue.js [--size N] [--seed N] [clean] [few] [half] [lanes] [lone]
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const GT = fileURLToPath(new URL('../dist/gt.cjs', import.meta.url));
const gateCountingIn = (file) => `echo >> '${file}'; sleep 1; ! git grep -q BAD`;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { size: { type: 'string', default: '100' }, seed: { type: 'string', default: '1' } },
});
const size = Number(values.size);

function badPositions(share) {
  let state = Number(values.seed) * 7919 + 104_729;
  const positions = new Set();
  while (positions.size < Math.round(size * share)) {
    state = (state * 48_271) % 2_147_483_647;
    positions.add(state % size);
  }
  return positions;
}

/** Gives `work` a running town with one rig, and a clone that has a branch for each of `contents`. */
async function inTown(contents, settings, work) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'gt-bench-')));
  const [town, clone, remote] = ['town', 'clone', 'remote.git'].map((name) => join(dir, name));
  const env = { PATH: process.env.PATH, HOME: dir, GIT_CONFIG_NOSYSTEM: '1' };
  const git = (args, input) => execFileSync('git', args, { cwd: clone, env, input, encoding: 'utf8' });
  const gt = (...args) =>
    execFileSync(process.execPath, [GT, ...args], {
      cwd: clone,
      env: { ...env, GT_TOWN_ROOT: town },
      encoding: 'utf8',
      stdio: 'pipe',
    });
  const commit = (branch, text) =>
    `commit refs/heads/${branch}\ncommitter Bench <bench@example.com> 1700000000 +0000\ndata <<END\n${branch}\nEND\n` +
    `${branch === 'main' ? '' : 'from refs/heads/main\n'}M 644 inline ${branch}\ndata <<END\n${text}\nEND\n`;
  const branches = contents.map((_, index) => `change-${index}`);

  mkdirSync(clone);
  git(['init', '-q', '-b', 'main']);
  git(['fast-import', '--quiet'], commit('main', '') + branches.map((name, at) => commit(name, contents[at])).join(''));
  git(['clone', '-q', '--bare', '--single-branch', clone, remote]);
  execFileSync(process.execPath, [GT, 'install', town], { env });
  try {
    gt('rig', 'add', 'shop', remote, '--no-check');
    const counter = join(dir, 'runs');
    const config = {
      sandbox_paths: { write: [counter] },
      merge_queue: { test_command: gateCountingIn(counter), ...settings },
    };
    writeFileSync(join(town, 'shop', 'settings', 'config.json'), JSON.stringify(config));
    appendFileSync(counter, '');
    gt('up');
    const runs = () => readFileSync(counter).length;
    const status = (id) => JSON.parse(gt('mq', 'status', id, '--json'));
    const landed = () => git(['-C', remote, 'log', '--format=%s', 'main']).split('\n');
    return await work({ gt, branches, runs, status, landed });
  } finally {
    gt('down');
    rmSync(dir, { recursive: true, force: true });
  }
}

const measured = new Map();

/** Drains a backlog, and checks that exactly its good changes landed. */
async function backlog(share, settings) {
  const key = JSON.stringify([share, settings]);
  if (measured.has(key)) return measured.get(key);
  const bad = badPositions(share);
  const contents = Array.from({ length: size }, (_, index) => (bad.has(index) ? 'BAD' : 'fine'));
  const result = await inTown(contents, settings, async ({ gt, branches, runs, status, landed }) => {
    gt('mq', 'pause');
    const last = JSON.parse(gt('mq', 'submit', ...branches, '--json')).at(-1).id;
    const began = Date.now();
    gt('mq', 'resume');
    // Requests leave in order, and the end is read from the record, so looking seldom costs no accuracy.
    while (status(last).status === 'open') await sleep(3000);
    const onTarget = landed();
    const wrong = branches.filter((name, index) => onTarget.includes(name) === bad.has(index));
    if (wrong.length > 0) throw new Error(`Judged wrongly: ${wrong.join(', ')}`);
    return { runs: runs(), seconds: (Date.parse(status(last).closed_at) - began) / 1000 };
  });
  measured.set(key, result);
  return result;
}

async function ratio(share, lanes, figure) {
  const [batched, serial] = [await backlog(share, { lanes }), await backlog(share, { max_batch: 1 })];
  return { value: batched[figure] / serial[figure], detail: `${batched[figure]} of ${serial[figure]} ${figure}` };
}

/** From entering the queue to being closed, less the gate's second. The worst of five, the first on a cold rig. */
function lone() {
  return inTown(Array(5).fill('fine'), {}, ({ gt, branches }) => {
    const extra = branches.map((branch) => {
      const [request] = JSON.parse(gt('mq', 'submit', branch, '--wait', '--json'));
      return (Date.parse(request.closed_at) - Date.parse(request.created_at) - 1000) / 1000;
    });
    return { value: Math.max(...extra), detail: `${extra.join(', ')} seconds` };
  });
}

const PARTS = {
  clean: { what: 'gate runs, no bad change', limit: 0.1, measure: () => ratio(0, 1, 'runs') },
  few: { what: 'gate runs, 5% bad', limit: 0.45, measure: () => ratio(0.05, 1, 'runs') },
  half: { what: 'gate runs, half bad', limit: 1.1, measure: () => ratio(0.5, 1, 'runs') },
  lanes: { what: 'time, four lanes, 5% bad', limit: 0.3, measure: () => ratio(0.05, 4, 'seconds') },
  lone: { what: 'seconds beyond the gate, lone change', limit: 1, measure: lone },
};

const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
if (unknown || !Number.isInteger(size) || size < 1 || !/^\d+$/.test(values.seed)) {
  console.error(`usage: node bench/queue.js [--size N] [--seed N] [${Object.keys(PARTS).join('] [')}]`);
  process.exit(2);
}
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  const { what, limit, measure } = PARTS[name];
  const { value, detail } = await measure();
  console.log(`${what}: ${value.toFixed(2)} (${detail}); limit ${limit}${value > limit ? ' MISSED' : ''}`);
  if (value > limit) process.exitCode = 1;
}
