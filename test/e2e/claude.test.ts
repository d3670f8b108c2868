import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PINNED, useClaude } from '../support/model.ts';
import { TestRig, TestTown } from '../support/town.ts';

test("the real Claude Code CLI lands a change on minimist, after minimist's own tests catch its first try", async () => {
  const town = await TestTown.create();
  const rig = new TestRig(town, 'minimist');
  cpSync(join(PINNED, 'minimist'), rig.clone, { recursive: true });
  await town.commit(rig.clone, { 'CLAUDE.md': 'This project indents with tabs.\n' }, 'minimist 1.2.8');
  await town.git(town.dir, 'clone', '-q', '--bare', rig.clone, rig.remote);
  await town.gtOk('rig', 'add', 'minimist', rig.remote, '--no-check');
  await rig.set('merge_queue.setup_command', `ln -s '${PINNED}' node_modules`);
  await rig.set('merge_queue.test_command', 'npm run tests-only');

  const commit = 'git commit -qam "Read binary numbers" && gt done';
  const edit = (from: string, to: string) =>
    `node -e 'const fs = require("fs"); fs.writeFileSync("index.js", fs.readFileSync("index.js", "utf8").replace(${JSON.stringify(from)}, () => ${JSON.stringify(to)}))'`;
  const script = [
    { run: 'gt hook && bd mol current' },
    // Gains binary numbers and loses hexadecimal ones.
    { run: `${edit('/^0x[0-9a-f]+$/i', '/^0b[01]+$/i')} && ${commit}` },
    { say: 'Done, and every test passes.' },
    { run: `${edit('/^0b[01]+$/i', '/^(0x[0-9a-f]+|0b[01]+)$/i')} && ${commit}` },
  ];
  const requests = await useClaude(town, ({ turn }) => script[turn] ?? { say: 'Fixed.' });

  const verify = `verify: node -e "assert.strictEqual(require('./')(['-n', '0b101']).n, 5)"`;
  const id = await rig.issue('Parse binary numbers', '', '--notes', verify);
  await town.gtOk('sling', id);
  await town.landed(id);

  expect(await rig.fileOnTarget('index.js')).toContain('/^(0x[0-9a-f]+|0b[01]+)$/i');
  expect(await town.git(rig.remote, 'show', '--name-only', '--format=%an', 'main')).toBe(
    'minimist/polecats/ash\n\nindex.js',
  );
  expect((await rig.show(id)).assignment).toMatchObject({ landed_commit: await rig.tip(), setbacks: { red: 1 } });
  // The second start resumed the first conversation, and was told what failed.
  expect(requests.map(({ turn }) => turn)).toEqual([0, 1, 2, 3, 4]);
  expect(requests[3]?.raw).toMatch(/tests-only` exited 1/);
  expect(requests[1]?.raw).toContain('steps closed');
  expect(requests[0]?.raw).toContain('This project indents with tabs');
  expect(requests.some(({ raw }) => raw.includes('you act for the mayor'))).toBe(false);
});
