import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT, Scratch } from './support/scratch.ts';

test('the import check refuses an upward import and one between roles', async () => {
  const scratch = new Scratch();
  scratch.write('src/beads/a.ts', "import { b } from '../town/b.ts';\nimport { c } from '../system/c.ts';");
  scratch.write('src/witness/d.ts', "await import('../refinery/e.ts');");
  const { code, stderr } = await scratch.run('node', [join(PROJECT, 'scripts', 'check-imports.js')]);
  expect(code).toBe(1);
  expect(stderr.split('\n').sort()).toEqual([
    'beads/a.ts: beads may not import town',
    'witness/d.ts: witness may not import refinery',
  ]);
});
