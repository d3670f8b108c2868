import { clip } from '../system/text.ts';
import { OVERSEER } from '../town/identity.ts';
import { type Draft, sendMessage, withMail } from './messages.ts';

const NOTICE_LIMIT = 20_000;

/** Puts a notice in the overseer's inbox. It is safe to repeat: each key is sent once. */
export function notifyOverseer(town: string, notice: Omit<Draft, 'to'> & { key: string }): void {
  const draft = { ...notice, to: OVERSEER, body: clip(notice.body, NOTICE_LIMIT) };
  withMail(town, notice.from, (store) => sendMessage(store, draft));
}
