// How long `bd` takes, beside `node -e 0`, three other trackers, and itself with ten times the issues.
//
// All hold the same issues (peers/issues.js). A command is a whole process, from spawn to exit, printing to a pipe.
// Each round runs every command once, and the first round is left out. A peer's command sits out the remaining
// rounds once it has taken five seconds in all. What each prints is checked, and at the end so is what it stored.
// Peers are compared with `bd` outside a town, where it is slowest. Memory is the peak resident size, from one more run.
import { backlog } from '../peers/backlog.js';
import { bdAlone, bdInTown } from '../peers/bd.js';
import { MARK, READY_LIMIT, seededIssues, spareTitle } from '../peers/issues.js';
import { seeds } from '../peers/seeds.js';
import { taskwarrior } from '../peers/taskwarrior.js';
import { inScratch } from '../support/scratch.js';
import { byTurns } from '../support/timing.js';

const ROUNDS = 11;
const PEER_BUDGET_MS = 5000;
const [SMALL, MEDIUM, LARGE] = [1000, 10_000, 100_000];

const newTitle = (round) => `${MARK} new ${round}`;

function notReadyTitles(size) {
  const [open, titles] = [new Set(), new Set()];
  for (const { number, title, closed, blockers } of seededIssues(size)) {
    if (!closed) open.add(number);
    if (closed || blockers.some((blocker) => open.has(blocker))) titles.add(title);
  }
  return titles;
}

/** A tracker whose commands are timed and checked. Round `n` works on the `n`th spare issue from the end. */
function contestant(scratch, tracker, size, budget) {
  const [spent, written] = [{}, []];
  const fail = (what) => {
    throw new Error(`${tracker.name}, with ${size} issues, ${what}.`);
  };
  const argsOf = (command, round) => tracker.args[command](command === 'create' ? newTitle(round) : size - round);
  const listed = new Set();
  return {
    ...tracker,
    size,
    argsOf,
    time(command, round) {
      if (spent[command] > budget) return undefined;
      const { ms, stdout } = scratch.run(tracker.cwd, tracker.file, argsOf(command, round));
      spent[command] = (spent[command] ?? 0) + ms;
      if (command === 'create') written.push([newTitle(round), false]);
      if (command === 'close') written.push([spareTitle(size - round), true]);
      if (command === 'show' && !stdout.includes(spareTitle(size - round))) fail('showed another issue');
      if (command === 'ready') {
        const titles = tracker.titles(stdout);
        if (titles.length !== READY_LIMIT) fail(`listed ${titles.length} as ready`);
        for (const title of titles) listed.add(title);
      }
      return ms;
    },
    check() {
      const [notReady, stored] = [notReadyTitles(size), tracker.marked()];
      for (const title of listed) if (notReady.has(title)) fail(`listed "${title}" as ready`);
      for (const [title, closed] of written) {
        if (!stored.some((one) => one.title === title && one.closed === closed)) fail(`lost a write to "${title}"`);
      }
    },
  };
}

const keyOf = ({ name, size }, command) => `${name} ${size} ${command}`;
const count = (size) => size.toLocaleString('en');

export default () =>
  inScratch((scratch) => {
    const enter = (make, size, budget = Number.POSITIVE_INFINITY) =>
      contestant(scratch, make(scratch, size), size, budget);
    const ours = [SMALL, MEDIUM, LARGE].flatMap((size) => [enter(bdInTown, size), enter(bdAlone, size)]);
    const peers = [SMALL, MEDIUM].flatMap((size) => [
      ...[seeds, backlog].map((make) => ({ ...enter(make, size, PEER_BUDGET_MS), most: 1 })),
      enter(taskwarrior, size, PEER_BUDGET_MS),
    ]);
    const commandsOf = ({ args, size }) =>
      Object.keys(args).filter((command) => size > SMALL || !['list', 'update'].includes(command));

    const measures = {};
    for (const one of [...ours, ...peers]) {
      if (ours.includes(one)) measures[keyOf(one, 'node')] = () => scratch.bareNode().ms;
      for (const command of commandsOf(one)) measures[keyOf(one, command)] = (round) => one.time(command, round);
    }
    const taken = byTurns(ROUNDS + 1, measures);
    const samplesOf = (one, command) => {
      const all = taken[keyOf(one, command)].filter((ms) => ms !== undefined);
      return all.length > 1 ? all.slice(1) : all;
    };

    const peak = scratch.write('peak.cjs', "process.on('exit', () => console.error(process.resourceUsage().maxRSS));");
    const megabytes = (one, command) =>
      scratch.run(one.cwd, one.file, ['-r', peak, ...one.argsOf(command, ROUNDS + 1)]).stderr / 1024;
    const memory = [MEDIUM, LARGE].map((size) => {
      const peaks = ours
        .filter((one) => one.size === size)
        .flatMap((one) => commandsOf(one).map((command) => megabytes(one, command)));
      return { work: `bd, ${count(size)} issues: peak memory`, unit: 'MB', samples: [Math.max(...peaks)], most: 100 };
    });
    for (const one of [...ours, ...peers]) one.check();

    const bare = { name: 'node -e 0', samples: ours.flatMap((one) => samplesOf(one, 'node')) };
    const rows = ours.flatMap((one) =>
      commandsOf(one).flatMap((command) => {
        const work = `${one.name}, ${count(one.size)} issues: ${command}`;
        const row = (beside, most) => ({ work, unit: 'ms', samples: samplesOf(one, command), beside, most });
        if (one.size === LARGE) {
          return row({ name: `${count(MEDIUM)} issues`, samples: samplesOf({ ...one, size: MEDIUM }, command) }, 10);
        }
        const rivals = peers.filter(({ size, args }) => one.name === 'bd' && size === one.size && command in args);
        return [row(bare, 2), ...rivals.map((peer) => row({ ...peer, samples: samplesOf(peer, command) }, peer.most))];
      }),
    );
    return [...rows, ...memory];
  });
