// Peers are no dependencies of ours. They are installed once, into a folder of this user's in the temp dir.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const VERSIONS = { 'backlog.md': '1.52.0', '@os-eco/seeds-cli': '0.5.13', bun: '1.5.0' };

function cached(name, fill) {
  const cache = join(tmpdir(), `gt-bench-peers-${process.getuid()}`);
  mkdirSync(cache, { recursive: true, mode: 0o700 });
  if (lstatSync(cache).uid !== process.getuid()) throw new Error(`${cache} is another user's. Set TMPDIR.`);
  const [folder, draft] = [join(cache, name), join(cache, 'draft')];
  if (!existsSync(folder)) {
    rmSync(draft, { recursive: true, force: true });
    mkdirSync(draft);
    fill(draft, (file, ...args) => execFileSync(file, args, { cwd: draft, stdio: 'pipe' }));
    renameSync(draft, folder);
  }
  return folder;
}

/** A file of the pinned npm packages. */
export function fromNpm(path) {
  const folder = cached(`npm-${Object.values(VERSIONS).join('-')}`, (draft, run) => {
    writeFileSync(join(draft, 'package.json'), JSON.stringify({ private: true, dependencies: VERSIONS }));
    run('npm', 'install', '--ignore-scripts', '--no-audit', '--no-fund');
  });
  return join(folder, 'node_modules', path);
}

/** The one on the PATH, or else the distribution's package, unpacked. */
export function taskProgram() {
  const name = 'task';
  if (spawnSync(name, ['--version']).status === 0) return name;
  const folder = cached('taskwarrior', (draft, run) => {
    run('apt-get', 'download', 'taskwarrior');
    run('dpkg', '-x', readdirSync(draft)[0], '.');
  });
  return join(folder, 'usr', 'bin', name);
}
