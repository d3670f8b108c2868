import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { readTextIfPresent, writeAtomically } from '../system/files.ts';
import { type Issue, instantOf } from './issue.ts';
import type { Store } from './store.ts';

export function exportPath(beadsDir: string): string {
  return join(beadsDir, 'issues.jsonl');
}

function fileStamp(store: Store): string {
  if (!existsSync(exportPath(store.dir))) return '';
  const { size, mtimeMs, ino } = statSync(exportPath(store.dir));
  return `${size}:${mtimeMs}:${ino}`;
}

/** Takes in `issues.jsonl` if something else has changed it. Per id, the later record wins. */
export function absorbExport(store: Store): void {
  if (fileStamp(store) === (store.meta('export_stamp') ?? '')) return;
  store.transaction(() => {
    const stamp = fileStamp(store);
    for (const line of (readTextIfPresent(exportPath(store.dir)) ?? '').split('\n')) {
      if (!line.startsWith('{')) continue;
      const record = { status: 'open', priority: 0, issue_type: 'task', ...JSON.parse(line) } as Issue;
      const known = store.find(record.id);
      if (!known || instantOf(record.updated_at) > instantOf(known.updated_at)) store.put(record);
    }
    store.setMeta('export_stamp', stamp);
  });
}

/** Brings `issues.jsonl` up to date: one line an issue, sorted by id. */
export function writeExport(store: Store): void {
  if (store.meta('exported_revision') === String(store.revision) && existsSync(exportPath(store.dir))) return;
  store.db.transaction(() => {
    absorbExport(store);
    const rows = store.db.all<{ record: string }>('SELECT record FROM issues ORDER BY id');
    writeAtomically(exportPath(store.dir), rows.map((row) => `${row.record}\n`).join(''));
    store.setMeta('export_stamp', fileStamp(store));
    store.setMeta('exported_revision', String(store.revision));
  });
}
