import { isCodeRole, resolveRecipients } from '../../../mail/addresses.ts';
import type { Mailbox } from '../../../mail/inbox.ts';
import { type Message, withMail } from '../../../mail/messages.ts';
import { type Orders, orderIn } from '../../../mail/orders.ts';
import { type Letter, recordHandled } from '../../../mail/post.ts';
import { postAs, type Sender } from '../../../mail/senders.ts';
import { type Reply, replyTo } from '../../../mayor/answer.ts';
import { isPlanId } from '../../../mayor/plans/record.ts';
import { UsageError } from '../../../system/errors.ts';
import { isPolecat, OVERSEER } from '../../../town/identity.ts';
import { requireTown } from '../../../town/locate.ts';
import { loadRig } from '../../../town/rigs.ts';
import { waysToAnswer } from '../../../work/outlook.ts';
import { daemonIsUp } from '../../../work/role-processes.ts';
import { withRigStore } from '../../../work/store.ts';
import { type Context, report } from '../../context.ts';
import { bodyFrom, notifyWithoutDaemon, senderOf } from '../sender.ts';

interface BodyOptions {
  message?: string;
  stdin?: boolean;
  json?: boolean;
}

interface SendOptions extends BodyOptions {
  subject: string;
  human?: boolean;
  self?: boolean;
  cc?: string[];
  priority?: number;
  urgent?: boolean;
}

const ORDERS: Record<string, () => Promise<Orders>> = {
  witness: async () => (await import('../../../witness/orders.ts')).WITNESS_ORDERS,
  refinery: async () => (await import('../../../refinery/orders.ts')).REFINERY_ORDERS,
};

function describeSent({ id, assignee, close_reason: outcome, mail }: Message): string {
  if (mail.repeats) return `${assignee} has not yet read the same message, ${id}, so this one was folded into it.`;
  if (outcome) return `Sent ${id} to ${assignee}. ${outcome.replace(/([^.])$/, '$1.')}`;
  if (mail.issue) return `Sent ${id} to ${assignee === mail.issue ? 'the agent' : assignee}, for ${mail.issue}.`;
  return `Sent ${id} to ${assignee}.${isPolecat(assignee) ? ' It has no work now, and gets this when it next starts.' : ''}`;
}

/** Acts for a witness or a refinery on a subject that it knows. That is done here, so it works while the daemon is down too. */
async function carryOutOrder(town: string, { address }: Mailbox, letter: Letter): Promise<Message | undefined> {
  const [rigName = '', role = ''] = address.split('/');
  const orders = isCodeRole(address) ? await ORDERS[role]?.() : undefined;
  const known = orders && orderIn(orders, letter.subject, isPolecat(letter.from));
  if (!known) return undefined;
  const [order, argument] = known;
  const rig = loadRig(town, rigName);
  const outcome = await withRigStore(rig, letter.from, (store) => order.carryOut(rig, store, argument));
  return withMail(town, letter.from, (store) => recordHandled(store, letter, address, outcome));
}

function recipientsOf(town: string, sender: Sender, address: string | undefined, options: SendOptions): Mailbox[] {
  if ([address, options.human, options.self].filter(Boolean).length !== 1) {
    throw new UsageError(
      'A message needs exactly one address.',
      'Name one, or pass --human or --self. Add more with --cc.',
    );
  }
  const named = [...(options.self ? [] : [address ?? OVERSEER]), ...(options.cc ?? [])];
  return [...(options.self ? [sender] : []), ...named.flatMap((text) => resolveRecipients(town, text, sender.address))];
}

export async function send(context: Context, address: string | undefined, options: SendOptions): Promise<void> {
  const town = requireTown(context);
  const sender = await senderOf(town, context);
  const recipients = recipientsOf(town, sender, address, options);
  const { subject } = options;
  const body = await bodyFrom(context, options);
  if (isPolecat(sender.address) && recipients[0]?.address === sender.address && subject.startsWith('REFRESH')) {
    return (await import('./polecat.ts')).handoff(context, { subject, message: body });
  }
  const letter = { subject, body, priority: options.urgent ? 0 : options.priority, from: sender.address };
  const sent: Message[] = [];
  const readers: Mailbox[] = [];
  for (const recipient of recipients) {
    const handled = await carryOutOrder(town, recipient, letter);
    if (handled) sent.push(handled);
    else readers.push(recipient);
  }
  if (readers.length > 0)
    sent.push(...withMail(town, sender.address, (store) => postAs(store, sender, letter, readers)));
  notifyWithoutDaemon(town, context);
  report(context, options.json, sent, () => sent.map(describeSent));
}

function whatFollows(town: string, sender: Sender, { issue, resumed, sent }: Reply): string[] {
  const { about = '' } = sent.mail;
  if (isPlanId(about)) return [`A reply approves nothing. For that: gt approve ${about}`];
  if (!issue || issue.id === sender.issue) return [];
  const next = daemonIsUp(town) ? `gt wait ${issue.id}` : 'gt up';
  if (resumed) return [`${issue.id} is queued again, with your answer. Next: ${next}`];
  const { state } = issue.assignment;
  if (state === 'waiting')
    return [`${issue.id} still waits for a decision, which a reply is not.`, waysToAnswer(issue)];
  if (state !== 'stopped') return [];
  return [
    sender.isAgent ? "An agent's reply resumes no work; a person's does." : `To start it again: gt sling ${issue.id}`,
  ];
}

export async function reply(context: Context, id: string, options: BodyOptions): Promise<void> {
  const town = requireTown(context);
  const sender = await senderOf(town, context);
  const outcome = replyTo(town, id, sender, await bodyFrom(context, options));
  notifyWithoutDaemon(town, context);
  report(context, options.json, { ...outcome.sent, resumed: outcome.resumed ? outcome.issue?.id : undefined }, () => [
    ...(outcome.resumed ? [] : [describeSent(outcome.sent)]),
    ...whatFollows(town, sender, outcome),
  ]);
}
