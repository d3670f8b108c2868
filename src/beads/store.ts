import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../system/errors.ts';
import { Database, type SqlValue } from '../system/sqlite.ts';
import { type Issue, instantOf } from './issue.ts';
import { BEADS_MIGRATIONS } from './schema.ts';

export interface StoreEvent {
  seq: number;
  at: string;
  actor: string;
  issue_id: string | null;
  kind: string;
  detail: Record<string, unknown>;
}

/** Sees each edit inside its transaction, and may amend `after` or refuse by throwing. */
export type EditPolicy = (store: Store, before: Issue | undefined, after: Issue) => void;

export interface StoreOptions {
  actor: string;
  policy?: EditPolicy;
}

export function databasePath(beadsDir: string): string {
  return join(beadsDir, 'beads.db');
}

/** One `.beads` folder. Every write to a bead goes through here, together with its event. */
export class Store {
  readonly db: Database;
  private insidePolicy = false;

  constructor(
    readonly dir: string,
    private readonly options: StoreOptions,
  ) {
    this.db = Database.openShared(databasePath(dir));
    this.db.migrate('beads', BEADS_MIGRATIONS);
  }

  get actor(): string {
    return this.options.actor;
  }

  /** A file whose time changes after each write, for watchers. */
  get wakeFile(): string {
    return this.db.path;
  }

  /** Rises with each change to a bead. */
  get revision(): number {
    return Number(this.meta('revision') ?? 0);
  }

  find(id: string): Issue | undefined {
    return this.select('WHERE id = ?', id)[0];
  }

  get(id: string): Issue {
    const issue = this.find(id);
    if (!issue) throw new UserError(`There is no issue ${id}.`, 'See what exists with: bd list --all');
    return issue;
  }

  /** Issues chosen by the SQL that follows `FROM issues`. */
  select(clause: string, ...values: SqlValue[]): Issue[] {
    const rows = this.db.all<{ record: string }>(`SELECT record FROM issues ${clause}`, ...values);
    return rows.map((row) => JSON.parse(row.record) as Issue);
  }

  transaction<Result>(work: () => Result): Result {
    const result = this.db.transaction(work);
    if (!this.db.inTransaction) this.touch();
    return result;
  }

  insert(issue: Issue): Issue {
    return this.transaction(() => {
      this.applyPolicy(undefined, issue);
      this.put(issue);
      this.recordEvent(issue.id, 'created');
      return this.get(issue.id);
    });
  }

  /** Applies `edit` to the current record. An edit that changes nothing writes nothing. */
  change(id: string, kind: string, edit: (issue: Issue) => void, detail: Record<string, unknown> = {}): Issue {
    return this.transaction(() => {
      const before = this.get(id);
      const after = structuredClone(before);
      edit(after);
      if (JSON.stringify(after) === JSON.stringify(before)) return before;
      this.applyPolicy(before, after);
      after.updated_at = new Date().toISOString();
      this.put(after);
      this.recordEvent(id, kind, detail);
      return this.get(id);
    });
  }

  /** Stores a record as it is. Call inside a transaction. */
  put(issue: Issue): void {
    const { id, status, priority, issue_type: type } = issue;
    const row = [id, status, priority, type, instantOf(issue.created_at), JSON.stringify(issue)];
    this.db.run('INSERT OR REPLACE INTO issues VALUES (?, ?, ?, ?, ?, ?)', ...row);
    this.db.run('DELETE FROM edges WHERE issue_id = ?', id);
    for (const edge of issue.dependencies ?? []) {
      this.db.run('INSERT OR IGNORE INTO edges VALUES (?, ?, ?)', id, edge.depends_on_id, edge.type);
    }
    this.setMeta('revision', String(this.revision + 1));
  }

  recordEvent(issueId: string | null, kind: string, detail: Record<string, unknown> = {}): void {
    const row = [new Date().toISOString(), this.actor, issueId, kind, JSON.stringify(detail)];
    this.db.run('INSERT INTO events (at, actor, issue_id, kind, detail) VALUES (?, ?, ?, ?, ?)', ...row);
  }

  /** Events chosen by the SQL that follows `FROM events`. */
  events(clause: string, ...values: SqlValue[]): StoreEvent[] {
    const rows = this.db.all<Omit<StoreEvent, 'detail'> & { detail: string }>(
      `SELECT * FROM events ${clause}`,
      ...values,
    );
    return rows.map((row) => ({ ...row, detail: JSON.parse(row.detail) as Record<string, unknown> }));
  }

  meta(key: string): string | undefined {
    return this.db.get<{ value: string }>('SELECT value FROM meta WHERE key = ?', key)?.value;
  }

  setMeta(key: string, value: string): void {
    this.db.run('INSERT OR REPLACE INTO meta VALUES (?, ?)', key, value);
  }

  close(): void {
    this.db.close();
  }

  /** The policy's own edits are not put to it again. */
  private applyPolicy(before: Issue | undefined, after: Issue): void {
    if (this.insidePolicy) return;
    this.insidePolicy = true;
    try {
      this.options.policy?.(this, before, after);
    } finally {
      this.insidePolicy = false;
    }
  }

  /** A commit reaches only the WAL file, and watchers look at the database file. */
  private touch(): void {
    try {
      const now = new Date();
      utimesSync(this.wakeFile, now, now);
    } catch {
      // The write is committed, and a missed hint costs one poll.
    }
  }
}
