import type { Store } from '../../../beads/store.ts';
import {
  acknowledgeEscalation,
  closeEscalation,
  type Escalated,
  escalating,
  listEscalations,
} from '../../../mail/escalations.ts';
import { type Severity, withMail } from '../../../mail/messages.ts';
import { maySee, postAs } from '../../../mail/senders.ts';
import { UsageError, UserError } from '../../../system/errors.ts';
import { ago, clip, firstLine, oneLine } from '../../../system/text.ts';
import { actorAt, isPolecat, OVERSEER } from '../../../town/identity.ts';
import { requireTown } from '../../../town/locate.ts';
import { type Context, print, report, table } from '../../context.ts';
import { bodyFrom, notifyWithoutDaemon, senderOf } from '../sender.ts';

const SUBJECT_LENGTH = 150;

function asJson({ id, title, description, sender, created_at: raisedAt, mail }: Escalated): object {
  const { about, repeats, escalation } = mail;
  return { id, title, description, from: sender, about, created_at: raisedAt, repeats, ...escalation };
}

export async function raise(
  context: Context,
  words: string[],
  options: { severity: Severity; reason?: string; json?: boolean },
): Promise<void> {
  const town = requireTown(context);
  const text = words.join(' ').trim();
  if (!oneLine(text)) throw new UsageError('The escalation is empty.', 'Say what is wrong: gt escalate "<text>"');
  const sender = await senderOf(town, context);
  const subject = clip(firstLine(text), SUBJECT_LENGTH);
  const reason = await bodyFrom(context, { message: options.reason ?? '' });
  const letter = { subject, body: [subject !== text && text, reason].filter(Boolean).join('\n\n') };
  const [raised] = withMail(town, sender.address, (store) =>
    postAs(store, sender, { ...letter, ...escalating(options.severity) }, [{ address: OVERSEER }]),
  ) as [Escalated];
  notifyWithoutDaemon(town, context);
  const next = sender.issue
    ? ['The answer comes as mail. Carry on meanwhile, or if you cannot: gt done --exit ESCALATE --reason "<question>"']
    : [];
  report(context, options.json, asJson(raised), () => [
    `${raised.mail.repeats ? 'Already raised' : 'Raised'} with the overseer as ${raised.id} (${options.severity}).`,
    ...next,
  ]);
}

export async function list(context: Context, options: { all?: boolean; json?: boolean }): Promise<void> {
  const town = requireTown(context);
  const reader = await senderOf(town, context);
  const all = withMail(town, reader.address, (store) => listEscalations(store, options.all));
  const escalations = all.filter((message) => maySee(reader, message));
  const rows = escalations.map(({ id, sender, title, created_at: raisedAt, mail }) => [
    id,
    mail.escalation.severity,
    mail.escalation.state,
    ago(raisedAt),
    oneLine(sender),
    `${clip(title, 100)}${mail.repeats ? ` (${mail.repeats} times)` : ''}`,
  ]);
  report(context, options.json, escalations.map(asJson), () =>
    rows.length > 0
      ? [
          ...table([['ID', 'SEVERITY', 'STATE', 'RAISED', 'FROM', 'SUBJECT'], ...rows]),
          'Answer one with: gt mail reply <id> -m "<answer>"',
        ]
      : ['No escalation is open.'],
  );
}

function asOverseer(context: Context, work: (store: Store) => Escalated): Escalated {
  const town = requireTown(context);
  const actor = actorAt(town, context);
  if (isPolecat(actor)) throw new UserError('A polecat does not settle escalations.', 'Leave that to the overseer.');
  return withMail(town, actor, work);
}

export function ack(context: Context, reference: string): void {
  const { id } = asOverseer(context, (store) => acknowledgeEscalation(store, reference));
  print(context, `Acknowledged ${id}. It stays listed until you answer it or close it.`);
}

export function close(context: Context, reference: string, options: { reason?: string }): void {
  const { id, mail } = asOverseer(context, (store) => closeEscalation(store, reference, options.reason));
  const stopped = `${mail.about} stays stopped. To resume it: gt mail reply ${id} -m "<answer>"`;
  print(context, `Closed ${id}.`, ...(mail.escalation.stopped_at ? [stopped] : []));
}
