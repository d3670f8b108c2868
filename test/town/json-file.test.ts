import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { readRawJson } from '../../src/town/json-file.ts';

function read(content: string | Buffer): unknown {
  const folder = mkdtempSync(join(tmpdir(), 'gt-json-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'config.json'), content);
  return readRawJson(join(folder, 'config.json'));
}

test('a file is read in any Unicode encoding, and text that looks like a repeated key is text', () => {
  const value = { a: { a: 'café', b: '{"b": 1, "b": "\\"}' }, b: [{ a: 'a' }, { a: 'a' }] };
  const text = JSON.stringify(value, null, 2).replaceAll('\n', '\r\n');
  for (const content of [text, `\uFEFF${text}`, Buffer.from(`\uFEFF${text}`, 'utf16le')])
    expect(read(content)).toEqual(value);
});

test.each([
  [Buffer.from('{\n"command": "café"}', 'latin1'), /not UTF-8 \(line 2\)/],
  [' \n', /is empty/],
  ['\n\n{"a": 1,\n}', /not valid JSON \(line 4\)/],
  ['{"merge_queue": {"test_command": "make"},\n "merge_queue" : {"lanes": 2}}', /"merge_queue" twice \(line 2\)/],
])('one that could be misread is refused with its cause: %#', (content, cause) => {
  expect(() => read(content)).toThrow(cause);
});
