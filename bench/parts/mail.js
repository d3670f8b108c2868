// How long mail and convoy listings take in a large town, and how soon mail reaches a running agent.
//
// Ten rigs hold 1,000 issues each. The town has 2,000 closed convoys, and 20 open ones of ten slung issues, a chain
// across five rigs. Of its 50,000 messages, half are the overseer's, a fifth are unread, and none is archived.
// The agent is a script that stands in for Claude Code, and notes when each line reaches its input. Delivery is the
// time from starting `gt mail send` to that moment.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { inScratch } from '../support/scratch.js';
import { byTurns, times, until } from '../support/timing.js';
import { seedStore } from '../support/town.js';

const RIGS = times(10, (index) => `r${index}`);

const edge = (id, on, type) => ({ issue_id: id, depends_on_id: on, type });
const text = (words) => 'some words '.repeat(words / 2).trim();
const record = (id, index, fields) => {
  const time = new Date(1.7e12 + index * 60_000).toISOString();
  return { id, title: `${text(6)} ${index}`, priority: 2, created_at: time, updated_at: time, ...fields };
};
/** The issue at this place in an open convoy. The first 20 issues of each rig are these. */
const member = (convoy, place) => `r${(convoy % 2) * 5 + (place % 5)}-${(convoy >> 1) * 2 + Math.floor(place / 5)}`;

function seedRigs(scratch, project) {
  const slung = new Map(
    times(200, (index) => {
      const [convoy, place] = [Math.floor(index / 10), index % 10];
      const id = member(convoy, place);
      const state = place < 3 ? 'landed' : place === 3 ? 'working' : 'queued';
      const status = { landed: 'closed', working: 'in_progress', queued: 'hooked' }[state];
      const dependencies = place > 0 ? [edge(id, member(convoy, place - 1), 'blocks')] : [];
      return [id, { status, dependencies, assignment: { state, setbacks: {} } }];
    }),
  );
  for (const rig of RIGS) {
    scratch.gt('rig', 'add', rig, project, '--no-check');
    const issues = times(1000, (index) =>
      record(`${rig}-${index}`, index, { description: text(80), status: 'closed', ...slung.get(`${rig}-${index}`) }),
    );
    seedStore(scratch, rig, issues);
  }
}

function seedTown(scratch) {
  const convoys = times(2020, (index) => {
    const id = `hq-cv-${index}`;
    const tracked = index < 20 ? times(10, (place) => member(index, place)) : [`r${index % 10}-${20 + (index % 900)}`];
    const dependencies = tracked.map((on) => edge(id, on, 'tracks'));
    return record(id, index, { issue_type: 'convoy', status: index < 20 ? 'open' : 'closed', dependencies });
  });
  const mail = times(50_000, (index) =>
    record(`hq-m${index}`, index, {
      issue_type: 'message',
      status: index % 5 === 0 ? 'open' : 'closed',
      description: text(60),
      sender: `r${index % 10}/polecats/ash`,
      assignee: index % 2 === 0 ? 'overseer' : `r${index % 10}/crew/joe`,
      mail: {},
    }),
  );
  seedStore(scratch, '.', [...convoys, ...mail]);
}

async function timeDelivery(scratch, project) {
  const heard = scratch.write('heard', '');
  const note = `require('fs').appendFileSync(${JSON.stringify(heard)}, Date.now() + '\\n')`;
  const agent = scratch.write(
    'agent.cjs',
    `require('readline').createInterface(process.stdin).on('line', (line) => /"user"/.test(line) && ${note});`,
  );
  const arrivals = () => readFileSync(heard, 'utf8').split('\n').filter(Boolean).map(Number);
  scratch.gt('rig', 'add', 'live', project, '--no-check');
  scratch.gt('rig', 'config', 'set', 'live', 'sandbox', 'off');
  scratch.gt('config', 'agent', 'set', 'ear', `'${process.execPath}' '${agent}'`, '--type', 'claude');
  // The seeded work has no molecules, and is only there to be listed.
  scratch.gt('rig', 'stop', ...RIGS);
  scratch.bd(scratch.path('town', 'live'), 'create', 'Listen', '--id', 'live-1');
  scratch.env.ANTHROPIC_API_KEY = 'dummy-key';
  scratch.gt('sling', 'live-1', '--agent', 'ear');
  await until(() => arrivals().length > 0);
  const delays = [];
  for (let count = 0; count < 9; count++) {
    await sleep(137 * count);
    const sent = Date.now();
    scratch.gt('mail', 'send', 'live-1', '-s', `Number ${count}`, '-m', 'Hello');
    await until(() => arrivals().length > count + 1);
    delays.push(arrivals()[count + 1] - sent);
  }
  return delays;
}

export default () =>
  inScratch(async (scratch) => {
    const project = scratch.repository('project');
    seedRigs(scratch, project);
    seedTown(scratch);
    const commands = ['mail check', 'mail inbox', 'convoy list'];
    const taken = byTurns(21, {
      node: () => scratch.bareNode().ms,
      ...Object.fromEntries(commands.map((command) => [command, () => scratch.gt(...command.split(' ')).ms])),
    });
    const beside = { name: 'Node', samples: taken.node };
    return [
      ...commands.map((command) => ({
        work: `\`gt ${command}\``,
        unit: 'ms',
        samples: taken[command],
        beside,
        most: 2.5,
      })),
      { work: 'Mail reaches a running agent', unit: 'ms', samples: await timeDelivery(scratch, project), most: 1000 },
    ];
  });
