// How soon an agent works after a sling and after a crash, in the sandbox, with few agents at work and with 50.
// Linux only.
//
// The agent touches a file as it starts, and the time runs to that file's timestamp. It then sleeps, so each sample
// has one more agent at work beside it. A sling is timed from the spawn of `gt sling`, and a crash from the SIGKILL.
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { megabytes, sleeperUnder } from '../support/processes.js';
import { inScratch } from '../support/scratch.js';
import { until } from '../support/timing.js';
import { LAND, startTown } from '../support/town.js';

const AGENT = `touch "$SIGNALS/$GT_ISSUE"; sleep 3600; [ -e "$SIGNALS/land" ] || exit 1; ${LAND}`;
const [ROUNDS, CROWD] = [10, 50];
const WORK = {
  sling: 'Sling to a started agent',
  agent: 'Killed agent to a working one',
  runner: 'Killed runner to a working agent',
};

async function timeStart(scratch, id, cause) {
  const signal = scratch.path('signals', id);
  rmSync(signal, { force: true });
  await sleep(1500);
  const began = Date.now();
  cause();
  await until(() => existsSync(signal));
  return statSync(signal).mtimeMs - began;
}

const runners = (town) => town.roles().flatMap(({ role, pid }) => (role === 'polecat' ? pid : []));

async function sample(scratch, town) {
  const samples = { allowed: [], sling: [], agent: [], runner: [] };
  for (const [round, id] of town.file(ROUNDS).entries()) {
    const earlier = runners(town);
    const add = ['worktree', 'add', '-q', '--detach', scratch.path(id)];
    samples.allowed.push(scratch.run(scratch.path('project'), 'git', add).ms + 500);
    samples.sling.push(await timeStart(scratch, id, () => scratch.gt('sling', id)));
    // One crash for each issue, since a second is backed off on purpose.
    const runner = runners(town).find((pid) => !earlier.includes(pid));
    const [victim, pid] = round % 2 ? ['runner', runner] : ['agent', sleeperUnder(runner)];
    samples[victim].push(await timeStart(scratch, id, () => process.kill(pid, 'SIGKILL')));
  }
  return samples;
}

export default () =>
  inScratch(async (scratch) => {
    const town = startTown(scratch, { agent: AGENT, settings: { max_polecats: CROWD + ROUNDS } });
    const few = await sample(scratch, town);

    const crowd = town.file(CROWD - ROUNDS);
    const began = Date.now();
    scratch.gt('sling', ...crowd);
    await until(() => readdirSync(scratch.path('signals')).length === CROWD, 100);
    const perStart = (Date.now() - began) / crowd.length;
    const memory = runners(town).map(megabytes);
    const many = await sample(scratch, town);

    scratch.write('signals/land', '');
    const ids = readdirSync(scratch.path('signals')).filter((name) => name !== 'land');
    for (const runner of runners(town)) process.kill(sleeperUnder(runner));
    const perLanding = scratch.gt('wait', ...ids, '--timeout', '900').ms / ids.length;
    const allowed = { name: '`git worktree add` + 500 ms', samples: few.allowed };
    return [
      { work: WORK.sling, unit: 'ms', samples: few.sling, beside: allowed, most: 1 },
      { work: WORK.agent, unit: 'ms', samples: few.agent, most: 2000 },
      { work: WORK.runner, unit: 'ms', samples: few.runner, most: 2000 },
      ...Object.entries(WORK).map(([name, work]) => ({
        work: `${work}, ${CROWD} at work`,
        unit: 'ms',
        samples: many[name],
        beside: { name: `up to ${ROUNDS}`, samples: few[name] },
        most: 10,
      })),
      { work: `${crowd.length} slung at once: to start each`, unit: 'ms', samples: [perStart] },
      { work: `${ids.length} done at once: to land each`, unit: 'ms', samples: [perLanding] },
      { work: `${CROWD} at work: a runner`, unit: 'MB', samples: memory },
    ];
  });
