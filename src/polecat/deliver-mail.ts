import type { Session } from '../agents/session.ts';
import type { Store } from '../beads/store.ts';
import { inboxOf, type Mailbox } from '../mail/inbox.ts';
import { markRead, openMail, withMail } from '../mail/messages.ts';
import { HOW_TO_REPLY, mailForAgent, markShownAsRead } from '../mail/render.ts';
import { polecatAddress } from '../town/identity.ts';
import type { Rig } from '../town/rigs.ts';
import type { AssignedIssue } from '../work/assignment.ts';
import { issueIn, type Run, repeatUntil } from './run.ts';

const LOOK_EVERY_MS = 250;
const AT_ONCE = 10;
const PROMPT_LIMIT = 18_000;

/** For the prompt: unread mail, and what earlier conversations on this issue were sent. What does not fit stays unread. */
export function mailForPrompt(rig: Rig, { id, assignment }: AssignedIssue): string | undefined {
  const mailbox: Mailbox = { address: polecatAddress(rig.name, assignment.polecat ?? ''), issue: id };
  const mail = withMail(rig.town, mailbox.address, (store) => inboxOf(store, mailbox, { limit: AT_ONCE }));
  const texts = [
    ...mail.filter(({ status }) => status === 'open').map(mailForAgent),
    ...mail
      .filter((message) => message.status !== 'open' && message.mail.issue === id)
      .map((message) => `(Delivered before.) ${mailForAgent(message)}`),
  ];
  let size = 0;
  const fitting = texts.filter((text) => {
    size += text.length;
    return size <= PROMPT_LIMIT;
  });
  return fitting.length > 0 ? [...fitting, HOW_TO_REPLY].join('\n\n') : undefined;
}

/** Hands the agent its mail until it ends. A message counts as read only once the agent has it. */
export async function deliverMail(run: Run, session: Session, prompt: string): Promise<void> {
  const { rig, attempt, log } = run;
  const mailbox: Mailbox = { address: polecatAddress(rig.name, attempt.polecat), issue: attempt.issue_id };
  let store: Store | undefined;
  // An agent takes a message only between two commands, and the next message must not wait for that.
  const onTheirWay = new Map<string, Promise<void>>();
  const deliver = (mail: Store): void => {
    const unread = inboxOf(mail, mailbox, { unread: true, limit: AT_ONCE }).filter(({ id }) => !onTheirWay.has(id));
    if (unread.length === 0 || !issueIn(run, 'working')) return;
    const sending = session
      .send([...unread.map(mailForAgent), HOW_TO_REPLY].join('\n\n'))
      .then((taken) => {
        for (const { id } of unread) {
          if (taken) markRead(mail, id, 'Delivered');
          onTheirWay.delete(id);
        }
      })
      .catch(warn);
    for (const { id } of unread) onTheirWay.set(id, sending);
  };
  const warn = (error: unknown): void => log.warn({ err: error }, 'could not deliver mail');
  try {
    markShownAsRead(rig.town, mailbox, prompt);
    if (!session.listens) return;
    await repeatUntil(run, session.exited, LOOK_EVERY_MS, () => {
      store ??= openMail(rig.town, mailbox.address);
      deliver(store);
    });
    await Promise.all(onTheirWay.values());
  } catch (error) {
    warn(error);
  } finally {
    store?.close();
  }
}
