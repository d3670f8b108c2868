// 30 writers at once, each creating issues one process after another in a store of 1,000.
//
// A write is acknowledged if its process exits with 0. Afterwards the tracker lists what it has: an acknowledged title
// that is missing is lost, and one that is there twice, or shares its id, is duplicated. A refused write is neither.
// Each round gives every tracker a turn. A peer sits out the remaining rounds once it has taken 20 seconds in all,
// and its writers start nothing after that time. Seeds and Backlog.md do not sync a write to the disk.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { backlog } from '../peers/backlog.js';
import { bdAlone, bdInTown } from '../peers/bd.js';
import { MARK } from '../peers/issues.js';
import { seeds } from '../peers/seeds.js';
import { taskwarrior } from '../peers/taskwarrior.js';
import { inScratch } from '../support/scratch.js';
import { times } from '../support/timing.js';

const [WRITERS, WRITES, ROUNDS, SIZE] = [30, 2, 3, 1000];
const PEER_BUDGET_MS = 20_000;

/** A tracker, and the tally of its bursts of writing. */
function contestant(scratch, tracker, budget = Number.POSITIVE_INFINITY) {
  const { name, cwd, file, args } = tracker;
  const [acknowledged, rates] = [[], []];
  let [tried, spent] = [0, 0];
  async function write() {
    const title = `${MARK} write ${tried++}`;
    const [status] = await once(spawn(file, args.create(title), { cwd, env: scratch.env, stdio: 'ignore' }), 'exit');
    if (status === 0) acknowledged.push(title);
  }
  return {
    name,
    rates,
    /** Returns the acknowledged writes per second, unless its time is used up. */
    async burst(writes) {
      if (spent > budget) return undefined;
      const [began, before] = [performance.now(), acknowledged.length];
      const elapsed = () => performance.now() - began;
      await Promise.all(
        times(WRITERS, async () => {
          for (let done = 0; done < writes && spent + elapsed() <= budget; done++) await write();
        }),
      );
      spent += elapsed();
      if (acknowledged.length === before) throw new Error(`${name} acknowledged no write.`);
      return ((acknowledged.length - before) / elapsed()) * 1000;
    },
    faults() {
      const stored = tracker.marked();
      const isSound = (title) => {
        const [first, second] = stored.filter((one) => one.title === title);
        return first && !second && !stored.some((other) => other !== first && other.id === first.id);
      };
      return {
        work: `${name}: lost or duplicated, of ${acknowledged.length} acknowledged (${tried - acknowledged.length} refused)`,
        unit: 'writes',
        samples: [acknowledged.filter((title) => !isSound(title)).length],
      };
    },
  };
}

export default () =>
  inScratch(async (scratch) => {
    const [alone, inTown] = [bdAlone, bdInTown].map((make) => contestant(scratch, make(scratch, SIZE)));
    const peers = [seeds, backlog, taskwarrior].map((make) => contestant(scratch, make(scratch, SIZE), PEER_BUDGET_MS));
    for (let round = 0; round < ROUNDS; round++) {
      for (const one of [alone, inTown, ...peers]) {
        const rate = await one.burst(WRITES);
        if (rate !== undefined) one.rates.push(rate);
      }
    }
    const longer = await alone.burst(WRITES * 10);

    const row = (work, samples, { name, rates }, least) => ({
      work: `${WRITERS} writers, ${work}`,
      unit: 'writes/s',
      samples,
      beside: { name, samples: rates },
      least,
    });
    return [
      ...peers.map((peer) => row('bd', alone.rates, peer, 1)),
      row('bd in a town', inTown.rates, { ...alone, name: 'outside one' }),
      // A level rate is a ratio of 1, so this leaves a tenth for noise.
      row('bd, ten times the writes', [longer], { ...alone, name: `${WRITERS * WRITES} writes` }, 0.9),
      ...[alone, inTown].map((one) => ({ ...one.faults(), most: 0 })),
      ...peers.map((peer) => peer.faults()),
    ];
  });
