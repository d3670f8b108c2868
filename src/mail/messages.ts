import { createIssue } from '../beads/create.ts';
import { type Issue, setStatus } from '../beads/issue.ts';
import type { Store } from '../beads/store.ts';
import { UsageError, UserError } from '../system/errors.ts';
import { clip, oneLine } from '../system/text.ts';
import { withTownStore } from '../work/store.ts';

export interface Draft {
  from: string;
  to: string;
  subject: string;
  body: string;
  /** The issue that it is about. */
  about?: string;
  replyTo?: string;
  /** A message with the same key is sent only once. */
  key?: string;
}

/** A town bead. It is unread while it is open. */
export type Message = Issue & {
  sender: string;
  assignee: string;
  mail: { about?: string; key?: string };
};

const BODY_LIMIT = 100_000;
const SUBJECT_LIMIT = 200;

const MAIL_MIGRATIONS: readonly string[] = [
  `CREATE INDEX mail_by_key ON issues (json_extract(record, '$.mail.key')) WHERE type = 'message';
   CREATE INDEX mail_by_recipient ON issues (json_extract(record, '$.assignee'), status) WHERE type = 'message';`,
];

export function withMail<Result>(town: string, actor: string, work: (store: Store) => Result): Result {
  return withTownStore(town, actor, (store) => {
    store.db.migrate('mail', MAIL_MIGRATIONS);
    return work(store);
  });
}

export function sendMessage(store: Store, { from, to, subject, body, about, replyTo, key }: Draft): Message {
  if (body.length > BODY_LIMIT) {
    throw new UsageError(`The message is over ${BODY_LIMIT} characters.`, 'Put the text in a file, and send its path.');
  }
  return store.transaction(() => {
    const [sent] = key ? store.select("WHERE type = 'message' AND json_extract(record, '$.mail.key') = ?", key) : [];
    const title = clip(oneLine(subject), SUBJECT_LIMIT);
    const fields = {
      title,
      description: body,
      issue_type: 'message',
      sender: from,
      assignee: to,
      mail: { about, key },
    };
    const dependencies = replyTo ? [{ id: replyTo, type: 'replies-to' }] : [];
    return (sent ?? createIssue(store, { fields, dependencies })) as Message;
  });
}

/** Oldest first. */
export function inboxOf(store: Store, address: string, unreadOnly: boolean): Message[] {
  const statuses = unreadOnly ? "'open'" : "'open', 'closed'";
  const clause = `WHERE type = 'message' AND json_extract(record, '$.assignee') = ? AND status IN (${statuses})`;
  return store.select(`${clause} ORDER BY created_ms`, address) as Message[];
}

export function getMessage(store: Store, id: string): Message {
  const message = store.find(id);
  if (message?.issue_type === 'message') return { mail: {}, ...message } as Message;
  throw new UserError(`There is no message ${id}.`, 'List yours with: gt mail inbox');
}

export function markRead(store: Store, id: string): void {
  store.change(id, 'read', (message) => setStatus(message, 'closed', 'Read'));
}
