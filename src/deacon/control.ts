import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../system/errors.ts';
import { readTail } from '../system/files.ts';
import { REPOSITORY_VARIABLES } from '../system/git.ts';
import { withLock } from '../system/lock.ts';
import { isAlive } from '../system/process-table.ts';
import { endProcesses, ProcessTree } from '../system/process-tree.ts';
import { startDetached } from '../system/start-detached.ts';
import { AGENT_VARIABLES } from '../town/identity.ts';
import { townPaths } from '../town/paths.ts';
import { loadRigs, type Rig, rigNames } from '../town/rigs.ts';
import { endAttempt, openAttempts, runnerOf } from '../work/attempts.ts';
import { roleLogFile, roleTree } from '../work/role-loop.ts';
import { daemonIsUp, liveRoles, type Role, roleKey, rolesFor } from '../work/role-processes.ts';
import { withRigStore } from '../work/store.ts';

export interface TownProcess {
  role: string;
  rig: string | null;
  name: string;
  pid: number;
}

const DEACON: Role = { role: 'deacon', rig: null };
const START_LIMIT_MS = 60_000;

/** Starts the deacon unless it runs, and waits for every role. Returns whether it had to be started. */
export function startDaemon(town: string, env: NodeJS.ProcessEnv): Promise<boolean> {
  return withLock(townPaths(town).lock('up-down'), async () => {
    const wanted = [DEACON, ...rolesFor(rigNames(town))];
    const wasUp = daemonIsUp(town);
    const dropped = [...AGENT_VARIABLES, ...REPOSITORY_VARIABLES];
    const inherited = Object.fromEntries(Object.entries(env).filter(([name]) => !dropped.includes(name)));
    const logFile = roleLogFile(town, DEACON);
    const child = wasUp
      ? undefined
      : startDetached({ program: 'deacon', args: [town], cwd: town, env: inherited, logFile });
    const deadline = Date.now() + START_LIMIT_MS;
    for (;;) {
      const live = liveRoles(town).map(roleKey);
      const missing = wanted.find((role) => !live.includes(roleKey(role)));
      if (!missing) return !wasUp;
      if (child?.exitCode || Date.now() > deadline) {
        const log = roleLogFile(town, missing);
        throw new UserError(`The ${missing.role} did not start:\n${readTail(log, 1000).trim()}`, `See its log: ${log}`);
      }
      await sleep(20);
    }
  });
}

/** Stops every process of the town. Work stays where it is, and no attempt is charged. Returns how many were running. */
export function stopDaemon(town: string): Promise<number> {
  return withLock(townPaths(town).lock('up-down'), async () => {
    const deacons = liveRoles(town).filter(({ role }) => role === 'deacon');
    await endProcesses(deacons);
    const roles = await stopRoles(town, [DEACON, ...rolesFor(rigNames(town))]);
    const runners = await Promise.all(loadRigs(town).map(stopRunners));
    return deacons.length + roles + runners.reduce((sum, count) => sum + count, 0);
  });
}

/** Stops these roles and what they started. Returns how many were running. */
export async function stopRoles(town: string, roles: Role[]): Promise<number> {
  const live = liveRoles(town).filter((running) => roles.some((role) => roleKey(role) === roleKey(running)));
  await endProcesses(live);
  await Promise.all(roles.map((role) => roleTree(town, role).end()));
  return live.length;
}

/** Stops a rig's runners and their agents. Stop its witness first. Returns how many were running. */
export function stopRunners(rig: Rig): Promise<number> {
  return withRigStore(rig, 'deacon', async (store) => {
    const attempts = openAttempts(store);
    const runners = attempts.flatMap((attempt) => runnerOf(attempt) ?? []).filter(isAlive);
    await endProcesses(runners);
    await Promise.all(attempts.map(({ id }) => new ProcessTree(id).end()));
    for (const attempt of attempts) endAttempt(store, attempt, 'interrupted');
    return runners.length;
  });
}

export async function listProcesses(town: string): Promise<TownProcess[]> {
  const order = [DEACON, ...rolesFor(rigNames(town))].map(roleKey);
  const roles = liveRoles(town).sort((a, b) => order.indexOf(roleKey(a)) - order.indexOf(roleKey(b)));
  const processes: TownProcess[] = roles.map(({ role, rig, pid }) => ({ role, rig, name: role, pid }));
  for (const rig of loadRigs(town)) {
    for (const attempt of await withRigStore(rig, 'deacon', openAttempts)) {
      const runner = runnerOf(attempt);
      if (runner && isAlive(runner))
        processes.push({ role: 'polecat', rig: rig.name, name: attempt.polecat, pid: runner.pid });
    }
  }
  return processes;
}
