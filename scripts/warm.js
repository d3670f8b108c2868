// Loads a program's bundle, runs its everyday commands once, and saves what V8 compiled.
// build.js calls it for each bundle in one scratch folder, `gt` first: that makes the town which the others use.

import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';

// None may start the daemon. Those that are refused have by then loaded their modules, which is the slow part.
const COMMANDS = {
  gt: [
    'install town',
    'rig add w project --prefix w',
    'config agent set idle true',
    'config default-agent idle',
    'rig config set w merge_queue.test_command true',
    'wait w-1',
    'done',
    'ps',
    'mq list',
    'rig list',
    'mail send --human -s Hello -m Hello',
    'mail inbox',
    'convoy list',
    'wl init project --handle w',
    'wl post --title First',
    'wl browse',
  ],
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
    '-C town/w create First --id w-1',
  ],
  'gt-quick': ['mail check', 'mail inbox', 'convoy list'],
  'gt-status': ['status'],
  'gt-sling': ['sling w-1'],
};

const [name, folder] = process.argv.slice(2);
const dist = resolve('dist');
const { loadBundle } = createRequire(import.meta.url)(join(dist, 'load-bundle.cjs'));
// A role cannot be run here, so all of it is compiled. The flag goes back, since V8 records its flags with the code.
if (!COMMANDS[name]) setFlagsFromString('--no-lazy');
// With no cache to load, this also arranges for one to be saved at the exit.
const { main } = loadBundle(join(dist, `${name}.bundle.js`));
if (!COMMANDS[name]) setFlagsFromString('--lazy');

process.chdir(folder);
if (name.startsWith('gt')) process.env.GT_TOWN_ROOT = join(folder, 'town');
if (name === 'gt') {
  const identity = ['-c', 'user.name=build', '-c', 'user.email=build@example.com'];
  spawnSync('git', ['init', 'project']);
  spawnSync('git', ['-C', 'project', ...identity, 'commit', '--allow-empty', '-m', 'Start']);
}
if (name === 'gt-quick') spawnSync(process.execPath, [join(dist, 'gt.cjs'), 'convoy', 'create', 'First', 'w-1']);
// With a folder in the place of the daemon's lock, a sling does all but start the daemon.
if (name === 'gt-sling') mkdirSync(join('town', 'deacon', 'locks', 'up-down'), { recursive: true });
for (const command of COMMANDS[name] ?? []) {
  process.argv = [process.execPath, name, ...command.split(' ')];
  await main();
}
process.exitCode = 0;
