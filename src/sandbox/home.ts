// A sandbox has a home folder of its own. Its program may have left anything there, so the town follows no link in it.
import { existsSync, lstatSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { readTextIfPresent } from '../system/files.ts';
import { HOME_TOOLCHAINS } from './toolchains.ts';

/** These say where packages come from, and are copied without their logins. */
const PACKAGE_SETTINGS = ['.npmrc', '.config/pip/pip.conf', '.pip/pip.conf', '.cargo/config.toml'];
const HOLDS_LOGIN = /auth|token|password|secret|:\/\/[^/\s]+@|^\s*(cache|prefix|key)\s*=/i;

/** Makes real folders down to this path, and returns it. */
export function folderIn(home: string, name: string): string {
  let path = home;
  mkdirSync(home, { recursive: true, mode: 0o700 });
  for (const part of name.split('/')) {
    path = join(path, part);
    if (lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) continue;
    rmSync(path, { force: true });
    mkdirSync(path);
  }
  return path;
}

function emptyPlace(home: string, name: string): string {
  folderIn(home, dirname(name));
  rmSync(join(home, name), { recursive: true, force: true });
  return join(home, name);
}

export function writeIn(home: string, name: string, content: string): string {
  writeFileSync(emptyPlace(home, name), content, { mode: 0o600, flag: 'wx' });
  return join(home, name);
}

export function linkIn(home: string, name: string, target: string): void {
  symlinkSync(target, emptyPlace(home, name));
}

/** Call while nothing runs in the sandbox. `links` are more names in the home, and what each leads to. */
export function furnishHome(home: string, links: [string, string][]): void {
  folderIn(home, 'tmp');
  const toolchains = HOME_TOOLCHAINS.map((name): [string, string] => [name, join(homedir(), name)]);
  for (const name of PACKAGE_SETTINGS) {
    const lines = readTextIfPresent(join(homedir(), name))?.split('\n');
    if (lines) writeIn(home, name, lines.filter((line) => !HOLDS_LOGIN.test(line)).join('\n'));
  }
  for (const [name, target] of [...toolchains, ...links]) if (existsSync(target)) linkIn(home, name, target);
}
