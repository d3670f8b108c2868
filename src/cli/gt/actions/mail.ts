import { signOfAgent } from '../../../gate/person.ts';
import { resolveAddress } from '../../../mail/addresses.ts';
import { getMessage, inboxOf, markRead, sendMessage, withMail } from '../../../mail/messages.ts';
import { replyTo } from '../../../mayor/answer.ts';
import { UsageError } from '../../../system/errors.ts';
import { clip } from '../../../system/text.ts';
import { actorAt, OVERSEER } from '../../../town/identity.ts';
import { requireTown } from '../../../town/locate.ts';
import { daemonIsUp } from '../../../work/role-processes.ts';
import { type Context, print, report, table } from '../../context.ts';

export function inbox(
  context: Context,
  address: string | undefined,
  options: { unread?: boolean; json?: boolean },
): void {
  const town = requireTown(context);
  const owner = address ? resolveAddress(town, address) : actorAt(town, context);
  const messages = withMail(town, owner, (store) => inboxOf(store, owner, options.unread ?? false));
  const rows = messages.map(({ id, status, sender, title }) => [
    status === 'open' ? '*' : ' ',
    id,
    sender,
    clip(title, 100),
  ]);
  report(context, options.json, messages, () =>
    rows.length > 0 ? [...table(rows), 'Read one with: gt mail read <id>'] : ['No mail.'],
  );
}

export function read(context: Context, id: string, options: { json?: boolean }): void {
  const town = requireTown(context);
  const reader = actorAt(town, context);
  const message = withMail(town, reader, (store) => {
    const found = getMessage(store, id);
    if (found.assignee === reader) markRead(store, found.id);
    return found;
  });
  const { sender, assignee, created_at: sent, title, description = '' } = message;
  report(context, options.json, message, () => [
    `From: ${sender}`,
    `To: ${assignee}`,
    `Date: ${sent}`,
    `Subject: ${title}`,
    '',
    description,
  ]);
}

export async function reply(context: Context, id: string, options: { message: string }): Promise<void> {
  const town = requireTown(context);
  const { sent, resumed } = await replyTo(town, id, {
    from: actorAt(town, context),
    body: options.message,
    byPerson: !signOfAgent(context),
  });
  print(context, `Sent ${sent.id} to ${sent.assignee}.`);
  if (!resumed && sent.mail.about && signOfAgent(context))
    print(context, "An agent's reply resumes no work; a person's does.");
  if (resumed)
    print(
      context,
      `${resumed} is queued again, with your answer. Next: ${daemonIsUp(town) ? `gt wait ${resumed}` : 'gt up'}`,
    );
}

export async function send(
  context: Context,
  address: string | undefined,
  options: { subject: string; message: string; human?: boolean; self?: boolean },
): Promise<void> {
  const town = requireTown(context);
  const from = actorAt(town, context);
  const to = options.self ? from : options.human ? OVERSEER : address && resolveAddress(town, address);
  if (!to) throw new UsageError('The message has no address.', 'Name one, or pass --human or --self.');
  if (to === from && options.subject.startsWith('REFRESH'))
    return (await import('./polecat.ts')).handoff(context, options);
  const draft = { from, to, subject: options.subject, body: options.message, about: context.env.GT_ISSUE };
  print(context, `Sent ${withMail(town, from, (store) => sendMessage(store, draft)).id} to ${to}.`);
}
