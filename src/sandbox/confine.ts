import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, relative } from 'node:path';
import type { Confinement } from '../system/confinement.ts';
import type { GitOptions } from '../system/git.ts';
import { gateEnvironment } from '../town/identity.ts';
import type { Rig } from '../town/rigs.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { townSettings } from '../town/settings/town.ts';
import { guardsGit, requireSandboxIfAsked, sandboxPrefix } from './availability.ts';
import { passedEnvironment } from './environment.ts';
import { furnishHome } from './home.ts';
import { type GitAccess, gitRules, inForce, isWithin, machineRules, rules } from './rules.ts';
import { expandHome, toolchainPaths, withRealPath } from './toolchains.ts';

export interface Needs {
  worktree: string;
  git: GitAccess;
  /** The worktree itself cannot be written. */
  readOnly?: boolean;
  /** Its home folder, if not the worktree's. */
  home?: string;
  /** Variables of this process to pass on, beyond the usual ones. */
  pass?: readonly string[];
  env?: NodeJS.ProcessEnv;
  read?: string[];
  write?: string[];
  /** An agent may be running there too, so its home is left as it is. */
  besideAgent?: boolean;
  keepTerminal?: boolean;
}

/** How to run an agent, or code that one wrote, in a worktree of this rig. */
export function confine(rig: Rig, needs: Needs): Confinement {
  const { sandbox_paths: paths, env: passed } = rigSettings(rig);
  const { mode, active } = requireSandboxIfAsked(rig);
  const asked = [...townSettings(rig.town).env.pass, ...passed.pass, ...(needs.pass ?? [])];
  const env = passedEnvironment(asked, mode !== 'off');
  if (!active) return { prefix: [], env: { ...env, ...needs.env } };

  const read = [...paths.read.map(expandHome), ...(needs.read ?? [])];
  const write = [...paths.write.map(expandHome), ...(needs.write ?? [])];
  const caches = paths.caches.map((name): [string, string] => [name, join(rig.caches, encodeURIComponent(name))]);
  for (const [, folder] of caches) mkdirSync(folder, { recursive: true });
  if (!needs.besideAgent) {
    // So that `~/name` still leads to what the user meant.
    const inHome = [...read, ...write].filter((path) => isWithin(path, homedir()) && !isWithin(path, rig.town));
    const links = inHome.map((path): [string, string] => [relative(homedir(), path), path]);
    furnishHome(needs.home ?? rig.homeOf(needs.worktree), [...caches, ...links.filter(([name]) => name !== '')]);
  }
  return inSandbox(rig, { ...needs, read, write: [...write, ...caches.map(([, folder]) => folder)] }, env);
}

function inSandbox(rig: Rig, needs: Needs, passed: NodeJS.ProcessEnv): Confinement {
  const { worktree, home = rig.homeOf(worktree), read = [], write = [] } = needs;
  mkdirSync(home, { recursive: true, mode: 0o700 });
  const allowed = inForce([
    ...rules('read', toolchainPaths(passedEnvironment([], true), rig.town)),
    ...machineRules(rig.town),
    ...rules('read', read),
    ...rules('write', [...write, home]),
    ...rules(needs.readOnly ? 'read' : 'write', [worktree]),
    ...gitRules(rig, worktree, needs.git),
  ]);
  const env = {
    ...passed,
    HOME: home,
    TMPDIR: process.platform === 'darwin' ? join(home, 'tmp') : '/tmp',
    ...needs.env,
  };
  return { prefix: sandboxPrefix(allowed, needs.keepTerminal ?? false), env: withRealPath(env) };
}

/** For setup, verify lines and checks, which all run code that an agent wrote. */
export function gateConfinement(rig: Rig, worktree: string, besideAgent: boolean = false): Confinement {
  return confine(rig, { worktree, git: 'look', env: gateEnvironment(rig.name), besideAgent });
}

/**
 * Options for the town's own git in a worktree where an agent or its code has run. A nested repository there can
 * name programs for git to run, so that git is sandboxed too.
 */
export function guardedGit(rig: Rig, worktree: string, options: GitOptions = {}, git: GitAccess = 'index'): GitOptions {
  if (!guardsGit(rig)) return options;
  const env = { GIT_CONFIG_GLOBAL: '/dev/null' };
  return { ...options, confinement: inSandbox(rig, { worktree, git, env }, passedEnvironment([], true)) };
}
