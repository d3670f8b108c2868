import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readVerdict, refuses } from '../../src/gate/findings.ts';

test.each([
  '',
  'Looks OK to me',
  ' OK',
  '+OK',
  'OK, but see below',
  'NOT OK',
  'Block comments are fine.',
  'NIT picking',
])('%j is no verdict', (answer) => expect(readVerdict(answer)).toBeUndefined());

test.each(['OK', 'I read it all.\n\n**OK**\n', 'OK.\r\n'])('%j passes', (answer) => {
  expect(readVerdict(answer)).toEqual([]);
});

test.each([
  ['BLOCK src/a.ts:3 Wrong.', 'BLOCK', 'src/a.ts:3'],
  ['- **BLOCK** `src/a.ts:3-9` — Wrong.', 'BLOCK', 'src/a.ts:3-9'],
  ['2. [FIX_BEFORE_MERGE] my docs/a.md:1: Wrong.', 'FIX_BEFORE_MERGE', 'my docs/a.md:1'],
  ['block a.ts:3 Wrong.', 'BLOCK', 'a.ts:3'],
  ['BLOCK: Wrong.', 'BLOCK', undefined],
  ['NIT a.ts:3 Wrong.', 'NIT', 'a.ts:3'],
])('%j is a finding', (line, severity, where) => {
  expect(readVerdict(line)).toEqual([{ severity, where, text: 'Wrong.' }]);
});

test('a refusal is never lost, whatever is said around it', () => {
  const noise = fc.array(fc.oneof(fc.string(), fc.constantFrom('OK', 'NIT a:1 meh', '```')), {
    maxLength: 200,
    size: 'max',
  });
  fc.assert(
    fc.property(noise, noise, (before, after) => {
      const findings = readVerdict([...before, 'BLOCK a.ts:1 Wrong.', ...after].join('\n'));
      expect(findings?.some(refuses)).toBe(true);
      expect(findings?.length).toBeLessThanOrEqual(30);
    }),
    { seed: 6, numRuns: 50 },
  );
});
