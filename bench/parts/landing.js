// The time for each issue from sling to landed, with an instant agent and gate, four polecats and the sandbox.
// Linux only.
//
// One town takes five batches of 100, by turns with a shell loop that does only the git work for as many. Its roles'
// memory and open files are read after each batch. A second town is slung 1,000 at once.
import { setTimeout as sleep } from 'node:timers/promises';
import { megabytes, openFiles } from '../support/processes.js';
import { inScratch } from '../support/scratch.js';
import { COMMIT, LAND, smallProject, startTown } from '../support/town.js';

const LOOP = `for n in $(seq "$1" "$2"); do
  git worktree add -q -b "change-$n" ../work origin/main
  cd ../work; ${COMMIT}
  git fetch -q; git rebase -q origin/main; git push -q origin HEAD:main
  cd ../clone; git worktree remove ../work; git branch -q -D "change-$n"
done`;

const commitsOn = (scratch, remote) => Number(scratch.run(remote, 'git', ['rev-list', '--count', 'main']).stdout);

/** Milliseconds for each of `count` changes, once they are seen to be on the remote. */
function timeEach(scratch, remote, count, land) {
  const before = commitsOn(scratch, remote);
  const ms = land();
  const landed = commitsOn(scratch, remote) - before;
  if (landed !== count) throw new Error(`${landed} of ${count} changes landed.`);
  return ms / count;
}

const batches = (rounds, size) =>
  inScratch(async (scratch) => {
    const town = startTown(scratch, { agent: LAND });
    const remote = smallProject(scratch, 'loop');
    scratch.run(scratch.dir, 'git', ['clone', '-q', remote, 'clone']);
    const taken = { ours: [], loop: [], memory: [], files: [] };
    for (let round = 0; round < rounds; round++) {
      const ids = town.file(size);
      const sling = () => scratch.gt('sling', ...ids).ms + scratch.gt('wait', ...ids, '--timeout', '3600').ms;
      taken.ours.push(timeEach(scratch, town.remote, size, sling));
      await sleep(5000);
      const loop = () => scratch.run(scratch.path('clone'), 'sh', ['-ec', LOOP, '-', round * 100, round * 100 + 99]).ms;
      taken.loop.push(timeEach(scratch, remote, 100, loop));
      const total = (read) => town.roles().reduce((sum, { pid }) => sum + read(pid), 0);
      taken.memory.push(total(megabytes));
      taken.files.push(total(openFiles));
    }
    return taken;
  });

const besideLoop = (work, { ours, loop }) => ({
  work,
  unit: 'ms',
  samples: ours,
  beside: { name: 'shell loop', samples: loop },
  most: 3,
});

/** A tenth is allowed for noise. */
const growth = (work, unit, samples) => ({
  work: `Issues 401 to 500: ${work}`,
  unit,
  samples: samples.slice(-1),
  beside: { name: '1 to 100', samples: samples.slice(0, 1) },
  most: 1.1,
});

export default async () => {
  const steady = await batches(5, 100);
  const large = await batches(1, 1000);
  return [
    besideLoop('100 issues, sling to landed: each', steady),
    growth('time for each', 'ms', steady.ours),
    growth('memory of all roles', 'MB', steady.memory),
    growth('open files of all roles', 'files', steady.files),
    {
      work: '1,000 slung at once: each',
      unit: 'ms',
      samples: large.ours,
      beside: { name: '100 at once', samples: steady.ours },
      most: 1.1,
    },
  ];
};
