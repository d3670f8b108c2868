import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { program } from '../support/scratch.js';
import { MARK, READY_LIMIT, seededIssues } from './issues.js';

const idOf = (prefix, number) => `${prefix}-${((number * 2_654_435_761) % 36 ** 6).toString(36).padStart(6, '0')}`;

/** Writes as it goes: a large benchmark process is slow to start others, which would flatter every ratio. */
function project(scratch, prefix, size) {
  scratch.write(`${prefix}/.beads/config.yaml`, `issue-prefix: ${prefix}\n`);
  const file = scratch.write(`${prefix}/.beads/issues.jsonl`, '');
  for (const { number, title, description, closed, priority, label, time, blockers } of seededIssues(size)) {
    const id = idOf(prefix, number);
    const record = {
      id,
      title,
      description,
      status: closed ? 'closed' : 'open',
      priority,
      issue_type: 'task',
      created_at: time,
      updated_at: time,
      labels: [label],
      dependencies: blockers.map((blocker) => ({ issue_id: id, depends_on_id: idOf(prefix, blocker), type: 'blocks' })),
    };
    appendFileSync(file, `${JSON.stringify(record)}\n`);
  }
  return scratch.repository(prefix);
}

function tracker(scratch, name, cwd, prefix) {
  const bd = (...args) => [program('bd'), ...args, '--json'];
  return {
    name,
    cwd,
    file: process.execPath,
    args: {
      create: (title) => bd('create', title),
      ready: () => bd('ready', '--limit', `${READY_LIMIT}`),
      show: (number) => bd('show', idOf(prefix, number)),
      close: (number) => bd('close', idOf(prefix, number)),
      list: () => bd('list'),
      update: (number) => bd('update', idOf(prefix, number), '--notes', 'Changed'),
    },
    titles: (stdout) => JSON.parse(stdout).map(({ title }) => title),
    marked: () =>
      JSON.parse(scratch.bd(cwd, 'search', MARK, '--all', '--json').stdout).map(({ id, title, status }) => ({
        id,
        title,
        closed: status === 'closed',
      })),
  };
}

/** Outside a town, where a write is done only once it is in issues.jsonl too. */
export function bdAlone(scratch, size) {
  const cwd = project(scratch, `alone${size}`, size);
  scratch.bd(cwd, 'sync', '--flush-only');
  const alone = tracker(scratch, 'bd', cwd, `alone${size}`);
  const marked = () => {
    const exported = readFileSync(join(cwd, '.beads', 'issues.jsonl'));
    return alone.marked().filter(({ title }) => exported.includes(JSON.stringify(title)));
  };
  return { ...alone, marked };
}

/** In a rig. The daemon, which would write the export, is not running. */
export function bdInTown(scratch, size) {
  const rig = `rig${size}`;
  scratch.gt('rig', 'add', rig, project(scratch, rig, size), '--no-check');
  return tracker(scratch, 'bd in a town', join(scratch.town, rig), rig);
}
