import type { Store } from '../beads/store.ts';
import { compareTimes } from '../beads/time.ts';
import { type Message, selectMail } from './messages.ts';
import { READ_IN_BOX, REPLIES_IN_THREAD, UNREAD_IN_BOX } from './schema.ts';

/** Who reads mail. A polecat also reads what was sent for its issue. */
export interface Mailbox {
  address: string;
  issue?: string;
}

export interface InboxQuery {
  unread?: boolean;
  archived?: boolean;
  /** 0 for no limit. */
  limit: number;
}

function boxesOf({ address, issue }: Mailbox): string[] {
  return [...new Set([address, issue ?? address])];
}

export function isFor(mailbox: Mailbox, message: Message): boolean {
  return boxesOf(mailbox).includes(message.mail.issue ?? message.assignee);
}

function oldestFirst(messages: Message[]): Message[] {
  return messages.sort((a, b) => compareTimes(a.created_at, b.created_at));
}

/** Oldest first. Where the limit cuts, unread mail stays before read, urgent before plain, and new before old. */
export function inboxOf(store: Store, mailbox: Mailbox, { unread, archived, limit }: InboxQuery): Message[] {
  const newest = 'created_ms DESC, seq LIMIT ?';
  const boxes = boxesOf(mailbox);
  const shelves = unread ? [] : archived ? [0, 1] : [0];
  const queries = [
    ...boxes.map((box) => [`${UNREAD_IN_BOX} ORDER BY priority, ${newest}`, box] as const),
    ...shelves.flatMap((shelf) => boxes.map((box) => [`${READ_IN_BOX} ORDER BY ${newest}`, box, shelf] as const)),
  ];
  let found: Message[] = [];
  for (const [clause, ...values] of queries) {
    found = found.concat(selectMail(store, clause, ...values, limit > 0 ? limit - found.length : -1));
  }
  return oldestFirst(found);
}

export function countUnread(store: Store, mailbox: Mailbox): number {
  const sql = `SELECT count(*) AS count FROM issues ${UNREAD_IN_BOX}`;
  return boxesOf(mailbox).reduce((sum, box) => sum + (store.db.get<{ count: number }>(sql, box)?.count ?? 0), 0);
}

/** Every message of the thread that this one is in, oldest first. */
export function threadOf(store: Store, message: Message): Message[] {
  const first = message.mail.thread ?? message.id;
  const opening = selectMail(store, "WHERE id = ? AND status <> 'tombstone'", first);
  return [...opening, ...oldestFirst(selectMail(store, REPLIES_IN_THREAD, first))];
}
