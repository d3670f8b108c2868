import { appendFileSync, existsSync, mkdirSync, readdirSync, realpathSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { worktreeAdminDir } from '../town/repository.ts';
import type { Rig } from '../town/rigs.ts';

/**
 * What a sandbox can do at a path and below it. The whole machine can be read unless a rule says otherwise,
 * and the rule with the longest path decides.
 */
export interface Rule {
  path: string;
  /** A `hidden` folder looks empty. A `scratch` one does too, and takes writes that nobody else sees. */
  access: 'read' | 'write' | 'hidden' | 'scratch';
}

/** How much of a worktree's git data a program needs. */
export type GitAccess =
  /** A gate's command: it can look. */
  | 'look'
  /** The town's own git: it also keeps the index, and stores objects. */
  | 'index'
  /** A polecat: it also commits on its branch. */
  | { branch: string };

/** Where people keep their files, and where services keep their sockets. */
const PRIVATE = ['/home', '/root', '/Users', '/mnt', '/media', '/Volumes', '/run', '/var/run'];
const TEMPORARY = ['/tmp', '/var/tmp'];

export function isWithin(path: string, folder: string): boolean {
  return join(path, '/').startsWith(join(folder, '/'));
}

export function rules(access: Rule['access'], paths: string[]): Rule[] {
  return paths.map((path) => ({ path, access }));
}

export function machineRules(town: string): Rule[] {
  return [
    ...rules('hidden', [...PRIVATE, homedir(), town]),
    ...rules('scratch', [...TEMPORARY, tmpdir()]),
    // Often a link into /run.
    ...rules('read', ['/etc/resolv.conf', '/run/current-system']),
  ];
}

/** Lets git work in a worktree, and keeps out of reach whatever could steer a git that runs outside. */
export function gitRules(rig: Rig, worktree: string, access: GitAccess): Rule[] {
  const inRepo = (...parts: string[]): string => join(rig.repo, ...parts);
  const admin = worktreeAdminDir(rig, worktree);
  if (!admin) return rules('read', [inRepo('objects')]);
  const steering = ['commondir', 'gitdir', 'config.worktree'].map((name) => join(admin, name));
  // Only what exists can be held in place.
  for (const folder of ['hooks', 'lfs', 'objects/pack', 'objects/info']) mkdirSync(inRepo(folder), { recursive: true });
  for (const file of [inRepo('packed-refs'), join(admin, 'config.worktree')])
    if (!existsSync(file)) appendFileSync(file, '');
  const shared = readdirSync(rig.repo).filter((name) => name !== 'logs' && !name.endsWith('.lock'));
  const found = [
    // git locks `packed-refs` to delete any ref, even a rebase's own, so the folder itself must take new files.
    ...rules('scratch', [rig.repo]),
    ...rules('read', [...shared.map((name) => inRepo(name)), ...steering, join(worktree, '.git')]),
    ...rules('write', [inRepo('lfs')]),
  ];
  if (access === 'look') return found;
  found.push(...rules('write', [admin, inRepo('objects')]));
  found.push(...rules('read', [inRepo('objects', 'pack'), inRepo('objects', 'info')]));
  if (access === 'index') return found;
  // The branch is alone in its folder.
  const refs = dirname(inRepo('refs', 'heads', access.branch));
  mkdirSync(refs, { recursive: true });
  return [...found, ...rules('write', [refs])];
}

/** The rules for paths that exist, with links resolved, outermost first. Of two for one path, the later stands. */
export function inForce(given: Rule[]): Rule[] {
  const real = given.flatMap(({ path, access }) => (existsSync(path) ? { path: realpathSync(path), access } : []));
  const distinct = [...new Map(real.map((rule) => [rule.path, rule])).values()];
  const kept: Rule[] = [];
  for (const rule of distinct.sort((a, b) => a.path.length - b.path.length)) {
    const around = kept.findLast(({ path }) => isWithin(rule.path, path))?.access ?? 'read';
    // Each rule is a mount, which takes time.
    if (rule.path !== '/' && (rule.access !== 'read' || around !== 'read')) kept.push(rule);
  }
  return kept;
}
