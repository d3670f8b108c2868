import { clip } from '../system/text.ts';
import { OVERSEER } from '../town/identity.ts';
import { type Draft, sendMessage, withMail } from './messages.ts';

const NOTICE_LIMIT = 20_000;

/** Puts a notice in the overseer's inbox. Each key is sent once, and a new key folds into an unread notice with its subject. */
export function notifyOverseer(town: string, notice: Omit<Draft, 'to'> & { key: string }): void {
  const draft: Draft = { ...notice, to: OVERSEER, body: clip(notice.body, NOTICE_LIMIT), fold: 'subject' };
  withMail(town, notice.from, (store) => sendMessage(store, draft));
}
