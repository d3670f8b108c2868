import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RawText } from '../../src/cli/reading/raw.ts';

test('any text survives a list: one row, and cells that can be read back', () => {
  const text = fc.string({ unit: fc.constantFrom('a', 'é', '\t', '\n', '\r', '\\', 'n', '-', ' ') });
  const restore = (cell: string) =>
    cell === '-' ? '' : cell.replace(/\\(.)/g, (_whole, mark) => ({ t: '\t', n: '\n', r: '\r' })[mark] ?? mark);
  fc.assert(
    fc.property(text, text, (a, b) => {
      const [header, row, end] = new RawText({ columns: 'a b' }, false).of([{ a, b }]).split('\n');
      expect([header, row.split('\t').map(restore), end]).toEqual(['a\tb', [a, b], '']);
    }),
    { seed: 9 },
  );
});

test('an item is its fields and then its body, and several lists each have a name', () => {
  const item = { id: 'a-1', owner: '', made_at: 'noon', text: 'one\ttwo\r\n---\nthree' };
  expect(new RawText({ body: 'text' }, false).of(item)).toBe(`id: a-1\nowner:\n---\n${item.text}`);
  expect(new RawText({ body: 'text' }, true).of(item)).toContain('made_at: noon\n');
  const lists = new RawText({ onlyLists: true, lists: { one: 'x', two: 'y z=deep.z' } }, false);
  expect(lists.of({ one: [], two: [{ y: [1, 2], deep: null }] })).toBe('# one\nx\n\n# two\ny\tz\n1,2\t-\n');
});
