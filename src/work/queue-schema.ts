/** What the merge queue has run on this machine. */
export const QUEUE_MIGRATIONS: readonly string[] = [
  `CREATE TABLE candidates (
     request_id TEXT NOT NULL,
     base TEXT NOT NULL,
     commit_id TEXT NOT NULL,
     PRIMARY KEY (request_id, base)
   );`,
];
