import { setTimeout as sleep } from 'node:timers/promises';

const SHARE_OF_A_CORE = 0.04;
/** What may be used at once after a quiet time, so that a lone change is never kept waiting. */
const ALLOWANCE_MS = 200;
const LONGEST_REST_MS = 1000;

/**
 * For a process that reads everything again after each change. With a long backlog that would take a whole core,
 * so it looks less often as looking costs more.
 */
export class Pacer {
  private owedMs = 0;
  private used = process.cpuUsage();
  private at = performance.now();

  /** Call before each look. */
  async rest(): Promise<void> {
    const { user, system } = process.cpuUsage(this.used);
    const earnedMs = (performance.now() - this.at) * SHARE_OF_A_CORE;
    const most = ALLOWANCE_MS + LONGEST_REST_MS * SHARE_OF_A_CORE;
    this.owedMs = Math.min(Math.max(0, this.owedMs + (user + system) / 1000 - earnedMs), most);
    [this.used, this.at] = [process.cpuUsage(), performance.now()];
    if (this.owedMs > ALLOWANCE_MS) await sleep((this.owedMs - ALLOWANCE_MS) / SHARE_OF_A_CORE);
  }
}
