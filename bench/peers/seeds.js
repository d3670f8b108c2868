// Seeds, under Bun. It rewrites one JSONL file under a lock, and does not sync it to the disk.
import { fromNpm, VERSIONS } from './install.js';
import { READY_LIMIT, seededIssues } from './issues.js';

const idOf = (number) => `s-${number.toString(16).padStart(4, '0')}`;

export function seeds(scratch, size) {
  const folder = `seeds${size}`;
  const cwd = scratch.repository(folder);
  const file = fromNpm(`@oven/bun-${process.platform}-${process.arch.replace('arm64', 'aarch64')}/bin/bun`);
  const script = fromNpm('@os-eco/seeds-cli/src/index.ts');
  const sd = (...args) => ['--no-install', script, ...args, '--json'];
  scratch.run(cwd, file, sd('init'));

  const records = new Map();
  for (const { number, title, description, closed, priority, label, time, blockers } of seededIssues(size)) {
    const id = idOf(number);
    const fields = { status: closed ? 'closed' : 'open', type: 'task', priority, createdAt: time, updatedAt: time };
    // `sd close` takes an issue out of the `blockedBy` of others.
    const blockedBy = blockers.filter((blocker) => records.get(blocker).status === 'open').map(idOf);
    records.set(number, { id, title, ...fields, description, labels: [label], blockedBy, blocks: [] });
    for (const blocker of blockers) records.get(blocker).blocks.push(id);
  }
  scratch.write(
    `${folder}/.seeds/issues.jsonl`,
    [...records.values()].map((one) => `${JSON.stringify(one)}\n`).join(''),
  );

  return {
    name: `Seeds ${VERSIONS['@os-eco/seeds-cli']}`,
    cwd,
    file,
    args: {
      create: (title) => sd('create', '--title', title),
      ready: () => sd('ready', '--limit', `${READY_LIMIT}`),
      show: (number) => sd('show', idOf(number)),
      close: (number) => sd('close', idOf(number)),
    },
    titles: (stdout) => JSON.parse(stdout).issues.map(({ title }) => title),
    marked: () =>
      JSON.parse(scratch.run(cwd, file, sd('list', '--all', '--limit', `${size * 10}`)).stdout).issues.map(
        ({ id, title, status }) => ({ id, title, closed: status === 'closed' }),
      ),
  };
}
