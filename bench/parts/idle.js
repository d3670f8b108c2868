// What a town with no work costs, with 3 rigs and with 30. Linux only.
//
// The two towns idle together. V8 shrinks each new process's heap once, which for 62 of them is over within two
// minutes. Processor time is then read for three periods as long as the roles' poll, so that each holds one pass.
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { cpuSeconds, megabytes } from '../support/processes.js';
import { inScratch } from '../support/scratch.js';
import { times } from '../support/timing.js';
import { startTown } from '../support/town.js';

const SECONDS = 30;

const idle = (rigs) =>
  inScratch(async (scratch) => {
    const town = startTown(scratch, { agent: 'touch "$SIGNALS/started"', rigs: times(rigs, (index) => `r${index}`) });
    await sleep(120_000);
    const pids = town.roles().map(({ pid }) => pid);
    const used = () => pids.reduce((sum, pid) => sum + cpuSeconds(pid), 0);
    const shares = [];
    while (shares.length < 3) {
      const before = used();
      await sleep(SECONDS * 1000);
      shares.push(((used() - before) / SECONDS) * 100);
    }
    if (readdirSync(scratch.path('signals')).length > 0) throw new Error('An idle town started an agent.');
    return { shares, largest: [Math.max(...pids.map(megabytes))] };
  });

export default async () => {
  const [large, small] = await Promise.all([idle(30), idle(3)]);
  const beside = { name: '3 rigs', samples: small.shares };
  return [
    { work: 'Idle, 3 rigs: share of a core', unit: '%', samples: small.shares, most: 0.5 },
    { work: 'Idle, 3 rigs: the largest role', unit: 'MB', samples: small.largest, most: 70 },
    { work: 'Idle, 30 rigs: share of a core', unit: '%', samples: large.shares, beside, most: 10 },
    { work: 'Idle, 30 rigs: the largest role', unit: 'MB', samples: large.largest },
  ];
};
