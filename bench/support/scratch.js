import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const program = (name) => fileURLToPath(new URL(`../../dist/${name}.cjs`, import.meta.url));

/** A folder that is also the home of all that runs in it, with room for one town. */
class Scratch {
  dir = realpathSync(mkdtempSync(join(tmpdir(), 'gt-bench-')));
  town = this.path('town');
  /** Bare, since NODE_EXTRA_CA_CERTS, for one, would slow bare Node and flatter every ratio to it. */
  env = { PATH: process.env.PATH, HOME: this.dir, GIT_CONFIG_NOSYSTEM: '1' };

  constructor() {
    this.write('.gitconfig', '[user]\nname = Bench\nemail = bench@example.com\n[init]\ndefaultBranch = main\n');
  }

  path(...parts) {
    return join(this.dir, ...parts);
  }

  write(name, text) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), text);
    return this.path(name);
  }

  /** Runs a whole process, and times it from spawn to exit. A failure throws. */
  run(cwd, file, args, input) {
    const began = performance.now();
    const options = { cwd, env: this.env, input, encoding: 'utf8', maxBuffer: 2 ** 28 };
    const { status, stdout, stderr, error } = spawnSync(file, args, options);
    const ms = performance.now() - began;
    if (status !== 0) throw new Error(`${file} ${args.join(' ').slice(0, 200)} failed: ${error ?? stderr + stdout}`);
    return { ms, stdout, stderr };
  }

  bareNode() {
    return this.run(this.dir, process.execPath, ['-e', '0']);
  }

  bd(cwd, ...args) {
    return this.run(cwd, process.execPath, [program('bd'), ...args]);
  }

  /** Installs the town on first use. */
  gt(...args) {
    if (!existsSync(this.town)) this.run(this.dir, process.execPath, [program('gt'), 'install', this.town]);
    return this.run(this.town, process.execPath, [program('gt'), ...args]);
  }

  /** Commits whatever is in a folder as a new repository, and returns its path. */
  repository(name) {
    mkdirSync(this.path(name), { recursive: true });
    this.run(this.path(name), 'sh', ['-c', 'git init -q && git add -A && git commit -q --allow-empty -m Start']);
    return this.path(name);
  }

  remove() {
    if (existsSync(this.town)) this.gt('down');
    rmSync(this.dir, { recursive: true, force: true });
  }
}

// An interrupted run must still stop its daemon.
process.on('SIGINT', () => process.exit(130));

/** Gives `work` a new scratch folder, and afterwards stops its town and removes it. */
export async function inScratch(work) {
  const scratch = new Scratch();
  const remove = () => scratch.remove();
  process.once('exit', remove);
  try {
    return await work(scratch);
  } finally {
    process.off('exit', remove);
    remove();
  }
}
