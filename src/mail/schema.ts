// SQLite uses an index on an expression only for a query that spells it the same way, so each has one spelling here.
const MESSAGE = "type = 'message'";
const BOX = "coalesce(json_extract(record, '$.mail.issue'), assignee)";
const THREAD = "json_extract(record, '$.mail.thread')";
const ESCALATION = "json_extract(record, '$.mail.escalation.state')";
const UNREAD = `${MESSAGE} AND status = 'open'`;
const READ = `${MESSAGE} AND status = 'closed'`;
const FOR_AN_ISSUE = "json_extract(record, '$.mail.issue') IS NOT NULL";
const SETTLED_AND_EXPORTED = `${READ} AND exported AND coalesce(${ESCALATION}, 'closed') = 'closed'`;

export const MAIL_MIGRATIONS: readonly string[] = [
  `CREATE INDEX mail_unread ON issues (${BOX}, priority, created_ms DESC) WHERE ${UNREAD};
   CREATE INDEX mail_read ON issues (${BOX}, unlisted, created_ms DESC) WHERE ${READ};
   CREATE INDEX mail_for_issues ON issues (id) WHERE ${UNREAD} AND ${FOR_AN_ISSUE};
   CREATE INDEX mail_by_thread ON issues (${THREAD}) WHERE ${THREAD} IS NOT NULL;
   CREATE INDEX mail_escalations ON issues (${ESCALATION}) WHERE ${ESCALATION} IS NOT NULL;
   CREATE INDEX mail_in_export ON issues (created_ms DESC) WHERE ${SETTLED_AND_EXPORTED};
   CREATE TABLE mail_keys (key TEXT PRIMARY KEY, message_id TEXT NOT NULL) WITHOUT ROWID;
   CREATE TABLE mail_sends (sender TEXT NOT NULL, at_ms INTEGER NOT NULL);
   -- A row with no channel stands for all the channels that are set when it is first looked at.
   CREATE TABLE notifications (
     message_id TEXT NOT NULL,
     channel TEXT NOT NULL DEFAULT '',
     tries INTEGER NOT NULL DEFAULT 0,
     due_ms INTEGER NOT NULL DEFAULT 0,
     error TEXT,
     PRIMARY KEY (message_id, channel)
   );`,
];

// Clauses that follow `FROM issues`.
export const UNREAD_IN_BOX: string = `INDEXED BY mail_unread WHERE ${UNREAD} AND ${BOX} = ?`;
export const READ_IN_BOX: string = `INDEXED BY mail_read WHERE ${READ} AND ${BOX} = ? AND unlisted = ?`;
export const UNREAD_FOR_ISSUES: string = `INDEXED BY mail_for_issues WHERE ${UNREAD} AND ${FOR_AN_ISSUE}`;
export const REPLIES_IN_THREAD: string = `INDEXED BY mail_by_thread WHERE ${THREAD} = ? AND status <> 'tombstone'`;
export const ESCALATIONS_IN_STATE: string = `INDEXED BY mail_escalations WHERE ${ESCALATION} = ? AND status <> 'tombstone'`;
export const READ_AND_EXPORTED: string = `INDEXED BY mail_in_export WHERE ${SETTLED_AND_EXPORTED}`;
