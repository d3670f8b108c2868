import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { times } from './timing.js';

const FILES = 200;

/** A shell line that commits change number `$n`. It rewrites a file, so the project stays the same size. */
export const COMMIT = `echo "change $n" > "file-$((n % ${FILES}))"; git commit -qam "Change $n"`;

/** What an agent runs to do its issue at once. */
export const LAND = `n=\${GT_ISSUE#shop-}; ${COMMIT}; gt done`;

/** Makes a project of 200 small files, and returns its bare remote. */
export function smallProject(scratch, name) {
  for (let n = 0; n < FILES; n++) scratch.write(`${name}/file-${n}`, `${n}\n`);
  scratch.run(scratch.dir, 'git', ['clone', '-q', '--bare', scratch.repository(name), `${name}.git`]);
  return scratch.path(`${name}.git`);
}

/** Starts a town on a small project, with a gate that passes at once. Its agent may write in the folder `$SIGNALS`. */
export function startTown(scratch, { agent, rigs = ['shop'], settings = {} }) {
  const [remote, signals] = [smallProject(scratch, 'project'), scratch.path('signals')];
  mkdirSync(signals);
  for (const rig of rigs) {
    scratch.gt('rig', 'add', rig, remote, '--no-check');
    const config = { sandbox: 'required', sandbox_paths: { write: [signals] }, merge_queue: { test_command: 'true' } };
    scratch.write(`town/${rig}/settings/config.json`, JSON.stringify({ ...config, ...settings }));
  }
  scratch.gt('config', 'agent', 'set', 'script', `SIGNALS='${signals}'; ${agent}`);
  scratch.gt('config', 'default-agent', 'script');
  scratch.gt('up');
  let filed = 0;
  return {
    remote,
    roles: () => JSON.parse(scratch.gt('ps', '--json').stdout),
    /** Files issues in the rig `shop`, and returns their ids. */
    file(count) {
      const ids = times(count, () => `shop-${filed++}`);
      const lines = ids.map((id) => JSON.stringify({ id, title: id })).join('\n');
      scratch.bd(scratch.path('town', 'shop'), 'import', scratch.write('issues.jsonl', lines));
      return ids;
    },
  };
}

/** Replaces a store's beads. One that is rebuilt from its export takes the town's own fields as they are written. */
export function seedStore(scratch, folder, beads) {
  const inStore = (name) => join('town', folder, '.beads', name);
  for (const suffix of ['', '-wal', '-shm']) rmSync(scratch.path(inStore(`beads.db${suffix}`)), { force: true });
  scratch.write(inStore('issues.jsonl'), beads.map((bead) => `${JSON.stringify(bead)}\n`).join(''));
  scratch.bd(scratch.path('town', folder), 'count');
}
