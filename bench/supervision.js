// Measures what supervision costs, with real git and a scripted agent. Linux only. Build first.
// usage: node bench/supervision.js [--issues N] [--seconds N] [idle] [start] [crash] [wide] [long]
import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { issues: { type: 'string', default: '500' }, seconds: { type: 'string', default: '60' } },
});
const ROUNDS = 7;
const LAND = 'echo done > "$GT_ISSUE"; git add -A; git commit -qm Change; gt done';
const ANNOUNCE = 'touch "$BENCH/started/$GT_ISSUE"';

const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
const spread = (numbers) =>
  `${Math.round(median(numbers))} ms (${Math.round(Math.min(...numbers))} to ${Math.round(Math.max(...numbers))})`;
const proc = (pid, name) => readFileSync(`/proc/${pid}/${name}`, 'utf8');
const megabytes = (pid) => Math.round(Number(proc(pid, 'status').match(/VmRSS:\s+(\d+)/)[1]) / 1024);
const openFiles = (pid) => readdirSync(`/proc/${pid}/fd`).length;
/** Its own and that of the children it has waited for, such as dogs. */
const cpuSeconds = (pid) =>
  proc(pid, 'stat')
    .split(') ')[1]
    .split(' ')
    .slice(11, 15)
    .reduce((sum, ticks) => sum + Number(ticks), 0) / 100;

/** An agent cannot say its own id: in the sandbox it has another. */
function sleeperUnder(pid) {
  if (proc(pid, 'comm') === 'sleep\n') return pid;
  const children = proc(pid, `task/${pid}/children`).split(' ').filter(Boolean);
  return children.map((child) => sleeperUnder(Number(child))).find(Boolean);
}

async function until(condition, everyMs = 10) {
  const deadline = Date.now() + 600_000;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error('Gave up waiting.');
    await sleep(everyMs);
  }
}

async function inTown({ rigs = ['shop'], agent, polecats = 4 }, work) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'gt-bench-')));
  const [town, clone, remote] = ['town', 'clone', 'remote.git'].map((name) => join(dir, name));
  const env = { PATH: process.env.PATH, HOME: dir, GT_TOWN_ROOT: town };
  const run = (cwd, program, ...args) =>
    execFileSync(program, args, { cwd, env, encoding: 'utf8', stdio: 'pipe', maxBuffer: 1 << 28 });
  const built = (name) => fileURLToPath(new URL(`../dist/${name}.cjs`, import.meta.url));
  const gt = (...args) => run(dir, built('gt'), ...args);
  const signals = join(dir, 'signals');
  for (const folder of [clone, signals, join(signals, 'started')]) mkdirSync(folder);
  for (let n = 0; n < 200; n++) writeFileSync(join(clone, `file-${n}`), `${n}\n`);
  run(
    clone,
    'sh',
    '-c',
    'git init -q -b main && git add -A && git -c user.name=Bench -c user.email=bench@example.com commit -qm Start',
  );
  run(dir, 'git', 'clone', '-q', '--bare', clone, remote);
  gt('install', town);
  try {
    for (const rig of rigs) {
      gt('rig', 'add', rig, remote, '--no-check');
      writeFileSync(
        join(town, rig, 'settings', 'config.json'),
        JSON.stringify({
          max_polecats: polecats,
          sandbox_paths: { write: [signals] },
          merge_queue: { test_command: 'true' },
        }),
      );
    }
    gt('config', 'agent', 'set', 'script', `BENCH='${signals}'; ${agent}`);
    gt('config', 'default-agent', 'script');
    gt('up');
    const file = (count) => {
      const ids = Array.from({ length: count }, (_, n) => `shop-n${n}`);
      writeFileSync(join(dir, 'issues.jsonl'), ids.map((id) => JSON.stringify({ id, title: id })).join('\n'));
      run(join(town, 'shop'), built('bd'), 'import', join(dir, 'issues.jsonl'));
      return ids;
    };
    const roles = () => JSON.parse(gt('ps', '--json'));
    await work({ dir, signals, clone, run, gt, file, roles, started: (id = '') => join(signals, 'started', id) });
  } finally {
    gt('down');
    rmSync(dir, { recursive: true, force: true });
  }
}

const parts = {
  idle: () =>
    inTown({ rigs: ['shop', 'docs', 'site'], agent: ANNOUNCE }, async ({ roles, started }) => {
      // V8 spends a process's first half minute shrinking its heap.
      await sleep(40_000);
      const pids = roles().map(({ pid }) => pid);
      const used = () => pids.reduce((sum, pid) => sum + cpuSeconds(pid), 0);
      const before = used();
      await sleep(values.seconds * 1000);
      const share = ((used() - before) / values.seconds) * 100;
      const memory = pids.map(megabytes);
      console.log(
        `idle, 3 rigs, ${values.seconds} s: ${share.toFixed(2)}% of a core; ${Math.min(...memory)} to ${Math.max(...memory)} MB a role; ${readdirSync(started()).length} agents started`,
      );
    }),

  start: () =>
    inTown(
      { agent: `${ANNOUNCE}; exec sleep 600`, polecats: ROUNDS },
      async ({ dir, clone, run, gt, file, started }) => {
        const [slings, adds] = [[], []];
        for (const id of file(ROUNDS)) {
          await sleep(2000);
          let began = Date.now();
          run(clone, 'git', 'worktree', 'add', '-q', '--detach', join(dir, id));
          adds.push(Date.now() - began);
          began = Date.now();
          gt('sling', id);
          await until(() => existsSync(started(id)));
          slings.push(statSync(started(id)).mtimeMs - began);
        }
        console.log(`sling to a started agent: ${spread(slings)}; git worktree add: ${spread(adds)}`);
      },
    ),

  crash: () =>
    inTown({ agent: `${ANNOUNCE}; exec sleep 600`, polecats: 2 * ROUNDS }, async ({ gt, file, roles, started }) => {
      const times = { agent: [], runner: [] };
      for (const [index, id] of file(2 * ROUNDS).entries()) {
        const earlier = roles().map(({ pid }) => pid);
        gt('sling', id);
        await until(() => existsSync(started(id)));
        await sleep(500);
        const victim = index % 2 ? 'runner' : 'agent';
        const runner = roles().find((role) => !earlier.includes(role.pid)).pid;
        const pid = victim === 'agent' ? sleeperUnder(runner) : runner;
        rmSync(started(id));
        const began = Date.now();
        process.kill(pid, 'SIGKILL');
        await until(() => existsSync(started(id)));
        times[victim].push(Date.now() - began);
      }
      console.log(`a kill to a working agent: agent ${spread(times.agent)}; runner ${spread(times.runner)}`);
    }),

  wide: () =>
    inTown(
      { agent: `${ANNOUNCE}; until [ -e "$BENCH/go" ]; do sleep 2; done; ${LAND}`, polecats: 50 },
      async ({ signals, gt, file, roles, started }) => {
        const ids = file(50);
        const began = Date.now();
        gt('sling', ...ids);
        await until(() => readdirSync(started()).length === 50, 100);
        const allWorking = Date.now();
        const memory = roles()
          .filter(({ role }) => role === 'polecat')
          .map(({ pid }) => megabytes(pid));
        writeFileSync(join(signals, 'go'), '');
        gt('wait', ...ids, '--timeout', '900');
        console.log(
          `${memory.length} polecats at once: all working after ${((allWorking - began) / 1000).toFixed(1)} s, all landed ${((Date.now() - allWorking) / 1000).toFixed(1)} s later; ${median(memory)} MB a runner`,
        );
      },
    ),

  long: () =>
    inTown({ agent: LAND }, async ({ gt, file, roles }) => {
      const ids = file(Number(values.issues));
      const size = Math.ceil(ids.length / 5);
      for (let at = 0; at < ids.length; at += size) {
        const batch = ids.slice(at, at + size);
        const began = Date.now();
        gt('sling', ...batch);
        gt('wait', ...batch, '--timeout', '1800');
        const perIssue = Math.round((Date.now() - began) / batch.length);
        await sleep(5000);
        const usage = roles().map(({ role, pid }) => `${role} ${megabytes(pid)} MB ${openFiles(pid)} files`);
        console.log(`issues ${at + 1} to ${at + batch.length}: ${perIssue} ms each; ${usage.join(', ')}`);
      }
    }),
};

for (const name of positionals.length > 0 ? positionals : Object.keys(parts)) await parts[name]();
