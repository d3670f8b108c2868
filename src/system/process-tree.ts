import { createHash, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from './errors.ts';
import { isAlive, type ProcessEntry, type ProcessId, processTable } from './process-table.ts';

const MARK_PREFIX = 'GT_TREE_';
const GRACE_MS = 3000;

/**
 * Everything that one piece of work starts, known by a variable that its processes inherit.
 * Unlike a process group, the mark follows a child that detaches, and outlives whoever set it.
 */
export class ProcessTree {
  private readonly variable: string;
  private leader: ProcessId | undefined;

  /** The same name gives the same tree in any process, so a successor can clean up after a crash. */
  constructor(name: string = randomUUID()) {
    this.variable = MARK_PREFIX + createHash('sha256').update(name).digest('hex').slice(0, 20);
  }

  /** Add this to the environment of a process to make it a member. */
  get mark(): Record<string, string> {
    return { [this.variable]: '1' };
  }

  /** Makes every later child of this process a member. */
  adoptChildren(): void {
    Object.assign(process.env, this.mark);
  }

  /** Also takes in what this detached child leaves in its session, even with the mark dropped and the child gone. */
  addSession(pid: number): void {
    this.leader = processTable.find(pid) ?? { pid, started: '' };
  }

  /** Marked processes, and those that dropped the mark but descend from one or are in a session that one leads. */
  members(): ProcessEntry[] {
    const inside = processTable.startedWith(`${this.variable}=1`);
    inside.delete(process.pid);
    // An id is not reused while a session has it, so one that now names another process leads nothing of ours.
    if (this.leader && (isAlive(this.leader) || !processTable.find(this.leader.pid))) inside.add(this.leader.pid);
    if (inside.size === 0) return [];
    const others = processTable.list().filter(({ pid }) => pid !== process.pid);
    for (let known = 0; known < inside.size; ) {
      known = inside.size;
      for (const { pid, parent, session } of others) if (inside.has(parent) || inside.has(session)) inside.add(pid);
    }
    return others.filter(({ pid }) => inside.has(pid));
  }

  cpuSeconds(): number {
    return this.members().reduce((sum, member) => sum + member.cpuSeconds, 0);
  }

  async end(): Promise<void> {
    // Again until empty, since a member may start another while it is being ended.
    for (let round = 0; round < 10; round++) {
      const members = this.members();
      if (members.length === 0) return;
      await endProcesses(members, round === 0 ? GRACE_MS : 0);
    }
  }
}

/** An environment for a process that must outlive the trees that its starter is in. */
export function withoutTreeMarks(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !name.startsWith(MARK_PREFIX)));
}

/** Asks, waits, then forces. */
export async function endProcesses(processes: ProcessId[], graceMs: number = GRACE_MS): Promise<void> {
  await signalAndWait(processes, 'SIGTERM', graceMs);
  await signalAndWait(processes, 'SIGKILL', GRACE_MS);
}

async function signalAndWait(processes: ProcessId[], signal: NodeJS.Signals, waitMs: number): Promise<void> {
  for (const { pid } of processes.filter(isAlive)) {
    try {
      process.kill(pid, signal);
      // A suspended process would not act on the signal.
      process.kill(pid, 'SIGCONT');
    } catch (error) {
      if (codeOf(error) !== 'ESRCH' && codeOf(error) !== 'EPERM') throw error;
    }
  }
  const deadline = performance.now() + waitMs;
  while (processes.some(isAlive) && performance.now() < deadline) await sleep(15);
}
