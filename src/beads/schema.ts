/** Each issue is stored whole in `record`. The other columns, and `edges`, are derived from it for queries. */
export const BEADS_MIGRATIONS: readonly string[] = [
  `CREATE TABLE issues (
     id TEXT PRIMARY KEY,
     status TEXT NOT NULL,
     priority INTEGER NOT NULL,
     type TEXT NOT NULL,
     created_ms INTEGER NOT NULL,
     record TEXT NOT NULL
   );
   CREATE INDEX issues_in_work_order ON issues (priority, created_ms DESC, id);
   CREATE INDEX issues_by_type ON issues (type, status);
   CREATE TABLE edges (
     issue_id TEXT NOT NULL,
     depends_on_id TEXT NOT NULL,
     type TEXT NOT NULL,
     PRIMARY KEY (issue_id, depends_on_id, type)
   ) WITHOUT ROWID;
   CREATE INDEX edges_by_target ON edges (depends_on_id, type);
   CREATE TABLE events (
     seq INTEGER PRIMARY KEY AUTOINCREMENT,
     at TEXT NOT NULL,
     actor TEXT NOT NULL,
     issue_id TEXT,
     kind TEXT NOT NULL,
     detail TEXT NOT NULL
   );
   CREATE INDEX events_by_issue ON events (issue_id, seq);
   CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;`,
];
