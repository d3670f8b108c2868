// What Linux says of a process.
import { readdirSync, readFileSync } from 'node:fs';

const proc = (pid, name) => readFileSync(`/proc/${pid}/${name}`, 'utf8');

export const megabytes = (pid) => Number(proc(pid, 'status').match(/VmRSS:\s+(\d+)/)[1]) / 1024;

export const openFiles = (pid) => readdirSync(`/proc/${pid}/fd`).length;

/** Its own and that of the children it has waited for, such as dogs. */
export function cpuSeconds(pid) {
  const ticks = proc(pid, 'stat').split(') ')[1].split(' ').slice(11, 15);
  return ticks.reduce((sum, count) => sum + Number(count), 0) / 100;
}

/** The `sleep` that descends from a process. An agent cannot say its own id: in the sandbox it has another. */
export function sleeperUnder(pid) {
  if (proc(pid, 'comm') === 'sleep\n') return pid;
  const children = proc(pid, `task/${pid}/children`).split(' ').filter(Boolean);
  return children.map((child) => sleeperUnder(Number(child))).find(Boolean);
}
