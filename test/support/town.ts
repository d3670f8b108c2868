import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Scratch } from './scratch.ts';

/**
 * The agent of every test town. It runs the shell script that the test gave for its issue, with these to hand:
 *   $TRY               1 on the first start for this issue, then 2, 3…
 *   commit FILE TEXT   writes a line to a file and commits it
 *   signal NAME        tells the test something (see `signalled`)
 *   await NAME         waits for the test, or another agent, to signal
 */
const AGENT = `#!/bin/bash
set -e
mkdir -p "$SCRATCH/prompts/$GT_ISSUE" "$SCRATCH/signals"
TRY=$(( $(ls "$SCRATCH/prompts/$GT_ISSUE" | wc -l) + 1 ))
cp "$GT_PROMPT_FILE" "$SCRATCH/prompts/$GT_ISSUE/$TRY"
commit() { mkdir -p "$(dirname "$1")"; echo "$2" > "$1"; git add -A; git commit -q --allow-empty -m "Write $1"; }
signal() { touch "$SCRATCH/signals/$1"; }
await() { until [ -e "$SCRATCH/signals/$1" ]; do sleep 0.25; done; }
. "$SCRATCH/scripts/$GT_ISSUE"
`;

/** An agent that does its job. */
export const HONEST = 'commit "$GT_ISSUE.txt" fine; gt done';

/** The gate fails on any commit that has a .txt file with BAD in it, and records each commit that it passes. */
export const GATE = '! git grep -n BAD -- "*.txt" && git rev-parse HEAD >> "$SCRATCH/gate-passed"';

export interface RigOptions {
  /** The project's files. */
  files?: Record<string, string>;
  /** Rig settings, nested as in the file. */
  settings?: { merge_queue?: object; [key: string]: unknown };
  /** Use the working clone itself as the remote. */
  workingClone?: boolean;
}

export class TestRig {
  readonly dir: string;
  /** A person's clone of the project. */
  readonly clone: string;
  remote: string;

  constructor(
    readonly town: TestTown,
    readonly name: string,
  ) {
    this.dir = join(town.root, name);
    this.clone = town.path(`${name} clone`);
    this.remote = town.path(`${name}.git`);
  }

  get repo() {
    return join(this.dir, '.repo.git');
  }

  bd(...args: string[]) {
    return this.town.run('bd', args, { cwd: this.dir });
  }

  async bdJson(...args: string[]) {
    return JSON.parse(await this.town.ok('bd', [...args, '--json'], { cwd: this.dir }));
  }

  /** Files an issue whose agent will run `script`. Further arguments go to `bd create`. Returns its id. */
  async issue(title: string, script = HONEST, ...args: string[]): Promise<string> {
    const { id } = await this.bdJson('create', title, ...args);
    this.town.script(id, script);
    return id;
  }

  async show(id: string) {
    return (await this.bdJson('show', id))[0];
  }

  async untilState(id: string, state: string) {
    await expect.poll(async () => (await this.show(id)).assignment?.state, { interval: 250 }).toBe(state);
  }

  set(key: string, value: string) {
    return this.town.gtOk('rig', 'config', 'set', this.name, key, value);
  }

  tip() {
    return this.town.git(this.remote, 'rev-parse', 'main');
  }

  async filesOnTarget() {
    return (await this.town.git(this.remote, 'ls-tree', '-r', '--name-only', 'main')).split('\n');
  }

  fileOnTarget(name: string) {
    return this.town.git(this.remote, 'show', `main:${name}`);
  }

  /** Every tip that was pushed to the target, oldest first. */
  async pushedTips() {
    return (await this.town.git(this.remote, 'reflog', 'show', '--format=%H', 'main'))
      .split('\n')
      .filter(Boolean)
      .reverse();
  }

  /** A person pushes to the target. Returns their commit. */
  async pushAsPerson(files: Record<string, string>) {
    await this.town.git(this.clone, 'pull', '-q', '--ff-only', this.remote, 'main');
    const commit = await this.town.commit(this.clone, files);
    await this.town.git(this.clone, 'push', '-q', this.remote, 'main');
    return commit;
  }

  worktrees() {
    return readdirSync(join(this.dir, 'polecats'));
  }
}

/** A real town, driven through the built commands. It is stopped and removed when the test ends. */
export class TestTown extends Scratch {
  readonly root = this.path('town');

  static async create() {
    const town = new TestTown();
    await town.ok('gt', ['install', town.root]);
    town.onCleanup(() => town.gtOk('down'));
    town.write('agent', AGENT);
    const settings = {
      daemon: { min_free_disk_mb: 0, min_free_memory_mb: 0 },
      dogs: { boot: { schedule: 'off' }, prune: { schedule: 'off' }, backup: { schedule: 'off' } },
      default_agent: 'script',
      agents: { script: { command: `'${town.path('agent')}'` } },
    };
    town.write(join(town.root, 'settings', 'config.json'), JSON.stringify(settings));
    return town;
  }

  /** A town with one rig, `shop`. */
  static async withRig(options?: RigOptions) {
    const town = await TestTown.create();
    return { town, rig: await town.addRig('shop', options) };
  }

  async addRig(name: string, { files = { 'README.md': 'A project\n' }, settings = {}, workingClone }: RigOptions = {}) {
    const rig = new TestRig(this, name);
    await this.commit(rig.clone, files, 'Start');
    if (workingClone) rig.remote = rig.clone;
    else await this.git(this.dir, 'clone', '-q', '--bare', '-c', 'core.logAllRefUpdates=true', rig.clone, rig.remote);
    await this.gtOk('rig', 'add', name, rig.remote, '--no-check');
    // The scripted agent shares files with its test, which a sandbox would hide.
    const merged = { sandbox: 'off', ...settings, merge_queue: { test_command: GATE, ...settings.merge_queue } };
    this.write(join(rig.dir, 'settings', 'config.json'), JSON.stringify(merged));
    return rig;
  }

  gt(...args: string[]) {
    return this.run('gt', args, { cwd: this.root });
  }

  gtOk(...args: string[]) {
    return this.ok('gt', args, { cwd: this.root });
  }

  async gtJson(...args: string[]) {
    return JSON.parse(await this.gtOk(...args, '--json'));
  }

  wait(...ids: string[]) {
    return this.gt('wait', ...ids, '--timeout', '150');
  }

  /** Waits for issues that must land. */
  landed(...ids: string[]) {
    return this.gtOk('wait', ...ids, '--timeout', '150');
  }

  /** Runs `gt wait` until it says something, such as the reason for a hold. */
  async untilWaitSays(id: string, text: string | RegExp) {
    await expect.poll(async () => (await this.gt('wait', id, '--timeout', '0')).all, { interval: 400 }).toMatch(text);
  }

  script(id: string, script: string) {
    this.write(join('scripts', id), script);
  }

  /** The prompt of each start of this issue's agent. */
  prompts(id: string) {
    const folder = this.path('prompts', id);
    return existsSync(folder) ? readdirSync(folder).map((_, index) => this.read(join(folder, String(index + 1)))) : [];
  }

  signal(name: string) {
    this.write(join('signals', name), '');
  }

  async signalled(name: string) {
    await expect.poll(() => existsSync(this.path('signals', name)), { message: `signal ${name}` }).toBe(true);
  }

  /** The commits on which `GATE` passed. */
  gatePassed() {
    return this.read('gate-passed').split('\n').filter(Boolean);
  }

  ps(): Promise<{ role: string; rig: string | null; name: string; pid: number }[]> {
    return this.gtJson('ps');
  }

  async pidOf(role: string) {
    return (await this.ps()).find((entry) => entry.role === role)?.pid;
  }

  /** Kills one of this town's own processes, and returns its id. */
  async kill(role: string) {
    const pid = await this.pidOf(role);
    if (pid === undefined) throw new Error(`No ${role} is running.`);
    process.kill(pid, 'SIGKILL');
    return pid;
  }
}
