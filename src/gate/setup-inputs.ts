import { createHash } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { git, splitNul } from '../system/git.ts';
import { filesToCopy, type SetupRequest } from './setup.ts';

const MANIFESTS = [
  'package.json',
  'package-lock.json',
  'npm-shrinkwrap.json',
  'pnpm-*.yaml',
  '.npmrc',
  '.yarnrc*',
  '*.lock',
  '*.lockb',
  '*.lockfile',
  '*.lock.json',
  'go.mod',
  'go.sum',
  'Cargo.toml',
  'pyproject.toml',
  'setup.py',
  'setup.cfg',
  'requirements*.txt',
  'Gemfile',
  'composer.json',
].map((name) => `:(glob)**/${name}`);

/** A digest of all that decides what setup installs in a worktree that is checked out. */
export async function setupInputs({ rig, settings, worktree }: SetupRequest): Promise<string> {
  const { setup_command: command, setup_inputs: named } = settings.merge_queue;
  const listing = ['ls-files', '--stage', '-z', '--', ...MANIFESTS, ...named];
  const tracked = command ? splitNul(await git(worktree, listing)) : [];
  const copied = filesToCopy(rig, settings).map(({ name, source }) => [name, stampsOf(source)]);
  return createHash('sha256')
    .update(JSON.stringify([command, tracked, copied]))
    .digest('hex');
}

function stampsOf(path: string): unknown {
  const stats = statSync(path);
  if (!stats.isDirectory()) return [stats.size, stats.mtimeMs];
  return readdirSync(path).map((name) => [name, stampsOf(join(path, name))]);
}
