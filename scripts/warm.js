// Loads a program's bundle, runs its everyday commands once, and saves what V8 compiled. Called by build.js.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';

const COMMANDS = {
  'gt-quick': ['mail check', 'mail inbox', 'convoy list'],
  'gt-status': ['status'],
  'gt-sling': ['sling w-1 --dry-run'],
  bd: [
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
  ],
  // None may start the daemon. Those that are refused have by then loaded their modules, which is the slow part.
  gt: [
    'install town',
    'rig add w project',
    'wait w-1',
    'done',
    'ps',
    'mq list',
    'rig list',
    'mail inbox',
    'convoy list',
    'wl init project --handle w',
    'wl post --title First',
    'wl browse',
  ],
};

/** Run first, as processes of their own, for the bundles that need a town and cannot make one. */
const MAKE_TOWN = [
  'gt install town',
  'gt rig add w project --prefix w',
  'gt config agent set idle true',
  'gt config default-agent idle',
  'gt rig config set w merge_queue.test_command true',
  'bd create First --id w-1',
];

const [name] = process.argv.slice(2);
const { loadBundle } = createRequire(import.meta.url)(resolve('dist', 'load-bundle.cjs'));
// A role cannot be run here, so all of it is compiled. The flag goes back, since V8 records its flags with the code.
if (!COMMANDS[name]) setFlagsFromString('--no-lazy');
const { main, script, cacheFile } = loadBundle(resolve('dist', `${name}.bundle.js`));
if (!COMMANDS[name]) setFlagsFromString('--lazy');
const dist = resolve('dist');
const needsTown = name === 'gt-status' || name === 'gt-sling';
const folder = mkdtempSync(join(tmpdir(), 'gt-warm-'));
if (name === 'gt-quick') {
  // Just enough of a town for the code that reads a store to run.
  for (const inner of ['mayor', '.beads']) mkdirSync(join(folder, inner));
  writeFileSync(join(folder, 'mayor', 'town.json'), '{}');
  const edge = { issue_id: 'hq-cv-1', depends_on_id: 'hq-1', type: 'tracks' };
  const beads = [
    { id: 'hq-1', title: 'Hello', issue_type: 'message', assignee: 'build' },
    { id: 'hq-cv-1', title: 'First', issue_type: 'convoy', dependencies: [edge] },
  ];
  writeFileSync(join(folder, '.beads', 'issues.jsonl'), beads.map((bead) => JSON.stringify(bead)).join('\n'));
}
try {
  process.chdir(folder);
  if (name === 'gt' || needsTown) {
    process.env.GT_TOWN_ROOT = join(folder, 'town');
    const identity = ['-c', 'user.name=build', '-c', 'user.email=build@example.com'];
    spawnSync('git', ['init', 'project']);
    spawnSync('git', ['-C', 'project', ...identity, 'commit', '--allow-empty', '-m', 'Start']);
  }
  for (const [program, ...args] of needsTown ? MAKE_TOWN.map((command) => command.split(' ')) : []) {
    const cwd = program === 'bd' ? join('town', 'w') : '.';
    spawnSync(process.execPath, [join(dist, `${program}.cjs`), ...args], { cwd });
  }
  for (const command of COMMANDS[name] ?? []) {
    process.argv = [process.execPath, name, ...command.split(' ')];
    await main();
  }
  writeFileSync(cacheFile, script.createCachedData());
  process.exitCode = 0;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
