// How long `bd` takes, as a multiple of `node -e 0`. Build first, then: node bench/beads.js [rounds] [sizes...]
//
// Method. A seeded store has two edges for each issue, a 400-character description, and 60% of its issues closed.
// Each round runs bare Node and then every command once, so that load on the machine falls on all alike, and the
// figures are medians over the rounds. A command is a whole process, from spawn to exit, printing JSON to a pipe.
// The environment is bare: NODE_EXTRA_CA_CERTS, for one, would slow bare Node and flatter the ratio.
// Memory is the peak resident size, from one more run. The town's daemon is not running.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const [rounds = 15, ...given] = process.argv.slice(2).map(Number);
const sizes = given.length > 0 ? given : [10_000, 100_000];
const program = (name) => fileURLToPath(new URL(`../dist/${name}.cjs`, import.meta.url));
const root = mkdtempSync(join(tmpdir(), 'bd-bench-'));
const env = { PATH: process.env.PATH, HOME: root, GIT_CONFIG_NOSYSTEM: '1' };

function run(cwd, file, args) {
  const start = performance.now();
  const { status, stderr } = spawnSync(file, args, { cwd, env, encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (status !== 0) throw new Error(`${args.join(' ')} failed: ${stderr}`);
  return { ms: performance.now() - start, stderr };
}

const node = (cwd, ...args) => run(cwd, process.execPath, args);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const idOf = (index) => `b-${((index * 2654435761) % 36 ** 6).toString(36).padStart(6, '0')}`;

function issuesFile(size) {
  let seed = 1;
  const random = (below) => {
    seed = (seed * 48271) % 2147483647;
    return seed % below;
  };
  const words = (count) => Array.from({ length: count }, () => (46656 + random(5000) * 97).toString(36)).join(' ');
  const lines = Array.from({ length: size }, (_, index) => {
    const [id, time] = [idOf(index), new Date(1.7e12 + index * 60_000).toISOString()];
    const targets = index < 2 ? [] : [index - 1 - random(Math.min(index, 500)), random(index)];
    return JSON.stringify({
      id,
      title: words(8),
      description: words(80),
      status: random(10) < 6 ? 'closed' : 'open',
      priority: random(5),
      issue_type: 'task',
      created_at: time,
      updated_at: time,
      labels: [`area-${random(20)}`],
      dependencies: targets.map((target) => ({ issue_id: id, depends_on_id: idOf(target), type: 'blocks' })),
    });
  });
  return `${lines.sort().join('\n')}\n`;
}

function measure(heading, cwd, size) {
  const commands = {
    show: (round) => ['show', idOf(size - 1 - round)],
    ready: () => ['ready'],
    list: () => ['list'],
    create: (round) => ['create', `New ${round}`],
    update: (round) => ['update', idOf(size - 1 - round), '--title', `Changed ${round}`],
    close: () => ['close', created.pop()],
  };
  const created = Array.from({ length: rounds + 1 }, (_, round) => `b-close${round}`);
  const extra = created.map((id) => JSON.stringify({ id, title: id })).join('\n');
  writeFileSync(join(root, 'extra.jsonl'), extra);
  node(cwd, program('bd'), 'import', join(root, 'extra.jsonl'));

  const times = Object.fromEntries(['node', ...Object.keys(commands)].map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    times.node.push(node(cwd, '-e', '0').ms);
    for (const [name, args] of Object.entries(commands))
      times[name].push(node(cwd, program('bd'), ...args(round), '--json').ms);
  }
  const bare = median(times.node);
  console.log(`${size} issues, ${heading}; node -e 0 takes ${bare.toFixed(1)} ms`);
  for (const [name, args] of Object.entries(commands)) {
    const kilobytes = node(cwd, '-r', join(root, 'peak.cjs'), program('bd'), ...args(rounds), '--json').stderr;
    const ms = median(times[name]);
    console.log(
      `  ${name.padEnd(7)}${ms.toFixed(1).padStart(7)} ms  ${(ms / bare).toFixed(2)}×  ${Math.round(kilobytes / 1024)} MB`,
    );
  }
}

try {
  console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[0].toFixed(1)}`);
  writeFileSync(join(root, 'peak.cjs'), "process.on('exit', () => console.error(process.resourceUsage().maxRSS));");
  writeFileSync(join(root, '.gitconfig'), '[user]\nname = Bench\nemail = bench@example.com\n');
  for (const size of sizes) {
    const [project, town] = [join(root, `project-${size}`), join(root, `town-${size}`)];
    mkdirSync(join(project, '.beads'), { recursive: true });
    writeFileSync(join(project, '.beads', 'issues.jsonl'), issuesFile(size));
    console.log(`${size} issues, first import: ${Math.round(node(project, program('bd'), 'count').ms)} ms`);
    for (const args of [
      ['init', '-q'],
      ['add', '-A'],
      ['commit', '-qm', 'Start'],
    ])
      run(project, 'git', args);
    node(root, program('gt'), 'install', town);
    node(town, program('gt'), 'rig', 'add', 'b', project, '--no-check');
    measure('in a town', join(town, 'b'), size);
    measure('outside a town', project, size);
  }
} finally {
  rmSync(root, { recursive: true, force: true });
}
