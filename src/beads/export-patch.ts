import { readFileSync } from 'node:fs';
import { findRow } from './rows.ts';
import type { Store } from './store.ts';

// Past either of these, writing the file afresh is quicker or takes less memory.
const MOST_CHANGES = 200;
const MOST_BYTES = 32 * 2 ** 20;

/** Where the line of `id` starts in sorted lines, or would, and where it ends. */
function locate(lines: Buffer, id: string): [number, number] {
  const wanted = Buffer.from(id);
  let [low, high] = [0, lines.length];
  while (low < high) {
    const end = lines.indexOf(0x0a, (low + high) >> 1) + 1;
    const start = lines.lastIndexOf(0x0a, end - 2) + 1;
    // By bytes, as SQLite sorts.
    const order = Buffer.from((JSON.parse(lines.toString('utf8', start, end)) as { id: string }).id).compare(wanted);
    if (order === 0) return [start, end];
    if (order < 0) low = end;
    else high = start;
  }
  return [low, low];
}

/** The issue lines of the new export, made by changing a few in the one that this store last wrote, if that can be done. */
export function patchedIssueLines(store: Store, path: string): Uint8Array[] | undefined {
  const size = Number(store.meta('export_issue_bytes'));
  const changed = store.db.all<{ id: string }>('SELECT id FROM unexported ORDER BY id LIMIT ?', MOST_CHANGES + 1);
  if (!size || size > MOST_BYTES || changed.length > MOST_CHANGES) return undefined;
  try {
    const lines = readFileSync(path).subarray(0, size);
    if (lines[size - 1] !== 0x0a) return undefined;
    const parts: Uint8Array[] = [];
    let copied = 0;
    for (const { id } of changed) {
      const [start, end] = locate(lines, id);
      const row = findRow(store.db, id);
      parts.push(lines.subarray(copied, start), Buffer.from(row?.exported ? `${row.record}\n` : ''));
      copied = end;
    }
    return [...parts, lines.subarray(copied)];
  } catch {
    // The file is no longer the one that was written.
    return undefined;
  }
}
