// How long `gt status` takes, and a change takes to reach the dashboard's screen, in a town of 10 rigs, 10,000 issues and a million events.
// Build first, and have chromium on the PATH. Then: node bench/dashboard.js [rounds]
//
// Method. Each rig has 1,000 issues: 700 have landed, 250 are open, and 50 are slung, of which one waits for a person.
// It has 100,000 events, and an attempt and a row of usage for each landing. The town has 20 open convoys of ten
// issues, and the one on screen has 30. For each view, a real `bd` or `gt` command makes a change that the view shows. The time runs from the
// record's own timestamp, which is taken before its commit, to the first frame in Chromium that holds the new text.
// Pauses between changes vary, so that they fall anywhere in the server's polling. In the second series another
// writer commits to a random rig ten times a second, so the page never stops reading. The daemon is not running.
import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { DatabaseSync } from '@photostructure/sqlite';
import { chromium } from 'playwright-core';

const [rounds = 15] = process.argv.slice(2).map(Number);
const program = (name) => fileURLToPath(new URL(`../dist/${name}.cjs`, import.meta.url));
const root = mkdtempSync(join(tmpdir(), 'gt-bench-'));
const town = join(root, 'town');
const env = { PATH: process.env.PATH, HOME: root, GIT_CONFIG_NOSYSTEM: '1' };

const run = async (cwd, file, args) => (await promisify(execFile)(file, args, { cwd, env })).stdout;
const gt = (...args) => run(town, process.execPath, [program('gt'), ...args]);
const bd = (rig, ...args) => run(join(town, rig), process.execPath, [program('bd'), ...args]);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const minutesAgo = (minutes) => new Date(Date.now() - minutes * 60_000).toISOString();
const rigs = times(10, (index) => `r${index}`);
const openStore = (rig) => new DatabaseSync(join(town, rig, '.beads', 'beads.db'), { timeout: 60_000 });

function issueAt(rig, index) {
  const [id, at] = [`${rig}-${index}`, minutesAgo(index * 30)];
  const issue = { id, title: `Issue number ${index} of its rig`, priority: 2, created_at: at, updated_at: at };
  issue.description = 'some words '.repeat(40);
  const slung = (state, status, more) => ({
    ...issue,
    status,
    assignment: { state, slung_at: at, molecule: 'none', setbacks: {}, ...more },
  });
  if (index === 0) return slung('waiting', 'in_progress', { waiting_for: 'budget', reason: 'It has used its budget.' });
  if (index < 50) {
    const dependencies = [{ issue_id: id, depends_on_id: `${rig}-${index - 1}`, type: 'blocks' }];
    return { ...slung('queued', 'hooked'), dependencies };
  }
  if (index < 300) return { ...issue, status: 'open' };
  return { ...slung('landed', 'closed', { landed_commit: 'f'.repeat(40) }), closed_at: at };
}

function seedTables(rig) {
  const db = openStore(rig);
  const iso = (minutes) => `strftime('%Y-%m-%dT%H:%M:%fZ', 'now', printf('%f minutes', -(${minutes})))`;
  const upTo = (last) => `WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < ${last})`;
  db.exec(`BEGIN; DELETE FROM events;
    ${upTo(99_999)} INSERT INTO events (at, actor, issue_id, kind, detail)
      SELECT ${iso('(100000 - i) * 0.3')}, '${rig}/polecats/ash', '${rig}-' || (999 - i / 100),
        iif(i % 10, 'updated', 'moved'), iif(i % 10, '{}', '{"from":"working","to":"checking"}') FROM n;
    ${upTo(699)} INSERT INTO attempts (id, issue_id, polecat, started_at, ended_at)
      SELECT 'a' || i, '${rig}-' || (999 - i), 'p' || (i % 4), ${iso('(700 - i) * 30')}, ${iso('(700 - i) * 30 - 20')} FROM n;
    INSERT INTO usage SELECT id, substr(started_at, 1, 10), issue_id, 'polecat', 'claude', NULL, NULL,
      9000, 200000, 4000, 0.8, 0, 0, 1200 FROM attempts;
    COMMIT`);
  db.close();
}

async function seed() {
  writeFileSync(join(root, '.gitconfig'), '[user]\nname = Bench\nemail = bench@example.com\n');
  const project = join(root, 'project');
  mkdirSync(project);
  await run(project, 'git', ['init', '-q']);
  await run(project, 'git', ['commit', '-q', '--allow-empty', '-m', 'Start']);
  await run(root, process.execPath, [program('gt'), 'install', town]);
  for (const rig of rigs) {
    await gt('rig', 'add', rig, project, '--no-check');
    // A store that is rebuilt from its export takes the town's own fields as they are written.
    const beads = join(town, rig, '.beads');
    for (const suffix of ['', '-wal', '-shm']) rmSync(join(beads, `beads.db${suffix}`), { force: true });
    const lines = times(1000, (index) => `${JSON.stringify(issueAt(rig, index))}\n`);
    writeFileSync(join(beads, 'issues.jsonl'), lines.join(''));
    await gt('rig', 'status', rig);
    seedTables(rig);
    for (const first of [0, 10])
      await gt('convoy', 'create', `Convoy of ${rig}`, ...times(10, (index) => `${rig}-${first + index}`));
  }
}

function countIn(table) {
  return rigs.reduce((sum, rig) => {
    const db = openStore(rig);
    const { count } = db.prepare(`SELECT count(*) AS count FROM ${table}`).get();
    db.close();
    return sum + count;
  }, 0);
}

/** Each change returns the time at which it was made. */
const retitle = (id) => async (title) => {
  const [issue] = JSON.parse(await bd(id.split('-')[0], 'update', id, '--title', title, '--json'));
  return issue.updated_at;
};
const mail = async (subject) =>
  JSON.parse(await gt('mail', 'send', '--human', '-s', subject, '-m', 'Hello', '--json'))[0].created_at;

async function timeChanges(page, change) {
  const taken = [];
  for (let round = 0; round < rounds; round++) {
    await sleep(300 + ((round * 67) % 400));
    const text = `Changed ${performance.now().toFixed()}.`;
    const seen = page.waitForFunction((wanted) => document.body.textContent.includes(wanted) && Date.now(), text);
    const madeAt = Date.parse(await change(text));
    taken.push((await (await seen).jsonValue()) - madeAt);
  }
  taken.sort((a, b) => a - b);
  return `median ${String(taken[taken.length >> 1]).padStart(4)} ms, slowest ${String(taken.at(-1)).padStart(4)} ms`;
}

/** Whole processes, by turns with bare Node. */
function timeStatus() {
  const commands = [
    ['-e', '0'],
    [program('gt'), 'status'],
  ];
  const samples = times(21, () =>
    commands.map((args) => {
      const start = performance.now();
      if (spawnSync(process.execPath, args, { cwd: town, env }).status !== 0) throw new Error(`${args} failed.`);
      return performance.now() - start;
    }),
  );
  const [bare, status] = commands.map((_, index) => samples.map((pair) => pair[index]).sort((a, b) => a - b)[10]);
  console.log(`gt status: ${status.toFixed()} ms, ${(status / bare).toFixed(2)}× node -e 0 (limit 3)`);
}

function keepWriting() {
  const stores = rigs.map(openStore);
  const sql = "INSERT INTO events (at, actor, kind, detail) VALUES (?, 'bench', 'updated', '{}')";
  const timer = setInterval(() => stores[Math.floor(Math.random() * 10)].prepare(sql).run(minutesAgo(0)), 100);
  return () => {
    clearInterval(timer);
    for (const db of stores) db.close();
  };
}

async function measure(url) {
  const executablePath = spawnSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).stdout.trim();
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  let stopWriting;
  try {
    const page = await browser.newPage({ viewport: { width: 1360, height: 820 }, bypassCSP: true });
    await page.goto(url);
    const [convoy] = /hq-cv-\w+/.exec(await gt('convoy', 'create', 'Watched', ...times(30, (index) => `r3-${index}`)));
    const views = [
      ['overview', '', retitle('r3-0')],
      ['board', 'board', retitle('r3-0')],
      ['convoy', `convoys/${convoy}`, retitle('r3-0')],
      ['issue', 'issue/r3-0', retitle('r3-0')],
      ['mail', 'mail', mail],
      ['costs', 'costs', retitle('r0-300')],
    ];
    for (const series of ['In a quiet town', 'With ten other commits a second']) {
      console.log(`${series}, over ${rounds} changes:`);
      for (const [name, route, change] of views) {
        await page.goto(new URL(`#/${route}`, url).href);
        console.log(`  ${name.padEnd(9)} ${await timeChanges(page, change)}`);
      }
      stopWriting ??= keepWriting();
    }
    stopWriting();
    stopWriting = undefined;
    await page.close();
    await sleep(1000);
    const { origin, hash } = new URL(url);
    const headers = { authorization: `Bearer ${hash.split('=')[1]}` };
    console.log('One request for each view takes:');
    for (const view of [
      'summary',
      'overview',
      'board',
      'convoys',
      'timeline?minutes=10080',
      'queue',
      'costs?days=30&by=issue',
    ]) {
      const start = performance.now();
      const response = await fetch(`${origin}/api/${view}`, { headers });
      const text = await response.text();
      if (!response.ok) throw new Error(text);
      console.log(`  ${view.split('?')[0].padEnd(9)} ${(performance.now() - start).toFixed().padStart(4)} ms`);
    }
  } finally {
    stopWriting?.();
    await browser.close();
  }
}

let dashboard;
try {
  console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[0].toFixed(1)}`);
  await seed();
  console.log(`${rigs.length} rigs, ${countIn('issues')} issues, ${countIn('events')} events`);
  timeStatus();
  dashboard = spawn(process.execPath, [program('gt'), 'dashboard'], { cwd: town, env, stdio: ['ignore', 'pipe', 2] });
  const [said] = await once(dashboard.stdout, 'data');
  await measure(readFileSync(/token is in (.*)/.exec(said)[1], 'utf8').trim());
} finally {
  if (dashboard?.kill()) await once(dashboard, 'exit');
  rmSync(root, { recursive: true, force: true });
}
