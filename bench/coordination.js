// How long mail and convoy listings take in a large town, as a multiple of `node -e 0`, and how large its export stays.
// Build first, then: node bench/coordination.js [rounds] [messages]
//
// Method. Ten rigs hold 1,000 issues each. The town has 2,000 closed convoys, and 20 open ones of ten slung issues, a
// chain across five rigs. Half the messages are the overseer's, a fifth of all are unread, and none is archived.
// Each round runs bare Node and then every command once, and the figures are medians. A command is a whole process,
// from spawn to exit, printing to a pipe. The environment is bare, and the daemon is not running.
// Last, the daemon runs one agent: a script that stands in for Claude Code, and notes when each line reaches its input.
// Delivery is the time from starting `gt mail send` to that moment.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const [rounds = 21, messages = 50_000] = process.argv.slice(2).map(Number);
const program = (name) => fileURLToPath(new URL(`../dist/${name}.cjs`, import.meta.url));
const root = mkdtempSync(join(tmpdir(), 'gt-bench-'));
const town = join(root, 'town');
const env = { PATH: process.env.PATH, HOME: root, GIT_CONFIG_NOSYSTEM: '1' };

function run(cwd, file, args) {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(file, args, { cwd, env, encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (status !== 0) throw new Error(`${args.join(' ')} failed: ${stderr}`);
  return { ms: performance.now() - start, stdout };
}

const gt = (...args) => run(town, process.execPath, [program('gt'), ...args]);
const bd = (cwd, ...args) => run(cwd, process.execPath, [program('bd'), ...args]);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const edge = (id, on, type) => ({ issue_id: id, depends_on_id: on, type });
const text = (words) => 'some words '.repeat(words / 2).trim();
const record = (id, index, fields) => {
  const time = new Date(1.7e12 + index * 60_000).toISOString();
  return JSON.stringify({
    id,
    title: `${text(6)} ${index}`,
    priority: 2,
    created_at: time,
    updated_at: time,
    ...fields,
  });
};
/** The issue at this place in an open convoy. The first 20 issues of each rig are these. */
const member = (convoy, place) => `r${(convoy % 2) * 5 + (place % 5)}-${(convoy >> 1) * 2 + Math.floor(place / 5)}`;

function seedRigs() {
  const project = join(root, 'project');
  mkdirSync(project);
  run(project, 'git', ['init', '-q']);
  run(project, 'git', ['commit', '-q', '--allow-empty', '-m', 'Start']);
  const slung = new Map(
    times(200, (index) => {
      const [convoy, place] = [Math.floor(index / 10), index % 10];
      const id = member(convoy, place);
      const state = place < 3 ? 'landed' : place === 3 ? 'working' : 'queued';
      const status = { landed: 'closed', working: 'in_progress', queued: 'hooked' }[state];
      const dependencies = place > 0 ? [edge(id, member(convoy, place - 1), 'blocks')] : [];
      return [id, { status, dependencies, assignment: { state, setbacks: {} } }];
    }),
  );
  for (const rig of times(10, (index) => `r${index}`)) {
    gt('rig', 'add', rig, project, '--no-check');
    const issues = times(1000, (index) =>
      record(`${rig}-${index}`, index, { description: text(80), status: 'closed', ...slung.get(`${rig}-${index}`) }),
    );
    // A store that is rebuilt from its export takes the town's own fields as they are written.
    const beads = join(town, rig, '.beads');
    for (const suffix of ['', '-wal', '-shm']) rmSync(join(beads, `beads.db${suffix}`), { force: true });
    writeFileSync(join(beads, 'issues.jsonl'), `${issues.join('\n')}\n`);
    bd(join(town, rig), 'count');
  }
}

function seedTown() {
  const convoys = times(2020, (index) => {
    const id = `hq-cv-${index}`;
    const tracked = index < 20 ? times(10, (place) => member(index, place)) : [`r${index % 10}-${20 + (index % 900)}`];
    const dependencies = tracked.map((on) => edge(id, on, 'tracks'));
    return record(id, index, { issue_type: 'convoy', status: index < 20 ? 'open' : 'closed', dependencies });
  });
  const mail = times(messages, (index) =>
    record(`hq-m${index}`, index, {
      issue_type: 'message',
      status: index % 5 === 0 ? 'open' : 'closed',
      description: text(60),
      sender: `r${index % 10}/polecats/ash`,
      assignee: index % 2 === 0 ? 'overseer' : `r${index % 10}/crew/joe`,
      mail: {},
    }),
  );
  for (const suffix of ['', '-wal', '-shm']) rmSync(join(town, '.beads', `beads.db${suffix}`), { force: true });
  writeFileSync(join(town, '.beads', 'issues.jsonl'), `${[...convoys, ...mail].join('\n')}\n`);
}

function describeExport() {
  bd(town, 'sync', '--flush-only');
  const lines = readFileSync(join(town, '.beads', 'issues.jsonl'), 'utf8')
    .trim()
    .split('\n');
  const mail = lines.map((line) => JSON.parse(line)).filter(({ issue_type: type }) => type === 'message');
  const unread = mail.filter(({ status }) => status === 'open').length;
  return `${unread} unread and ${mail.length - unread} read messages`;
}

async function measureDelivery() {
  const heard = join(root, 'heard');
  const note = `require('fs').appendFileSync(${JSON.stringify(heard)}, Date.now() + '\\n')`;
  writeFileSync(
    join(root, 'agent.cjs'),
    `require('readline').createInterface(process.stdin).on('line', (line) => /"user"/.test(line) && ${note});`,
  );
  writeFileSync(heard, '');
  const arrivals = () => readFileSync(heard, 'utf8').split('\n').filter(Boolean).map(Number);
  const until = async (count) => {
    const deadline = Date.now() + 120_000;
    while (arrivals().length < count) {
      if (Date.now() > deadline) throw new Error('The agent heard nothing.');
      await sleep(20);
    }
  };
  gt('rig', 'add', 'live', join(root, 'project'), '--no-check');
  gt('rig', 'config', 'set', 'live', 'sandbox', 'off');
  gt('config', 'agent', 'set', 'ear', `'${process.execPath}' '${join(root, 'agent.cjs')}'`, '--type', 'claude');
  // The seeded work has no molecules, and is only there to be listed.
  gt('rig', 'stop', ...times(10, (index) => `r${index}`));
  bd(join(town, 'live'), 'create', 'Listen', '--id', 'live-1');
  env.ANTHROPIC_API_KEY = 'dummy-key';
  gt('sling', 'live-1', '--agent', 'ear');
  await until(1);
  const delays = [];
  for (let count = 0; count < 9; count++) {
    await sleep(137 * count);
    const sent = Date.now();
    gt('mail', 'send', 'live-1', '-s', `Number ${count}`, '-m', 'Hello');
    await until(count + 2);
    delays.push(arrivals()[count + 1] - sent);
  }
  console.log(`Mail reaches a running agent in ${median(delays)} ms, and at worst ${Math.max(...delays)} ms.`);
}

try {
  console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[0].toFixed(1)}`);
  writeFileSync(join(root, '.gitconfig'), '[user]\nname = Bench\nemail = bench@example.com\n');
  run(root, process.execPath, [program('gt'), 'install', town]);
  seedRigs();
  seedTown();
  console.log(`The seeded export has ${describeExport()}.`);
  gt('mail', 'read', 'hq-m0');
  console.log(`After one more is read, it has ${describeExport()}.`);
  const convoys = JSON.parse(gt('convoy', 'status', '--json').stdout);
  const queued = convoys.flatMap(({ issues }) => issues).filter(({ state }) => state === 'queued');
  console.log(
    `${gt('mail', 'check').stdout.split('.')[0]}; ${convoys.length} open convoys, ${queued.length} issues queued.`,
  );

  const commands = ['mail check', 'mail inbox', 'mail inbox --json', 'convoy list', 'convoy list --json'];
  const taken = Object.fromEntries(['node', ...commands].map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    taken.node.push(run(town, process.execPath, ['-e', '0']).ms);
    for (const command of commands) taken[command].push(gt(...command.split(' ')).ms);
  }
  const bare = median(taken.node);
  console.log(`node -e 0 takes ${bare.toFixed(1)} ms`);
  for (const command of commands) {
    const ms = median(taken[command]);
    console.log(`  gt ${command.padEnd(20)}${ms.toFixed(1).padStart(7)} ms  ${(ms / bare).toFixed(2)}×`);
  }
  await measureDelivery();
} finally {
  spawnSync(process.execPath, [program('gt'), 'down'], { cwd: town, env });
  rmSync(root, { recursive: true, force: true });
}
