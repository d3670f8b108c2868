import { getMessage, type Message, markRead, sendMessage, withMail } from '../mail/messages.ts';
import { loadRigs } from '../town/rigs.ts';
import { assignmentOf } from '../work/assignment.ts';
import { resume } from '../work/outcomes.ts';
import { withRigStore } from '../work/store.ts';

export interface Reply {
  sent: Message;
  /** The stopped issue that the answer has put back in the queue. */
  resumed?: string;
}

/** Replies to a message. A person's answer to one about a stopped issue resumes that issue. */
export async function replyTo(
  town: string,
  id: string,
  answer: { from: string; body: string; byPerson: boolean },
): Promise<Reply> {
  const { from, body, byPerson } = answer;
  const original = withMail(town, from, (store) => getMessage(store, id));
  const { about } = original.mail;
  const sent = withMail(town, from, (store) => {
    if (original.assignee === from) markRead(store, id);
    const subject = original.title.startsWith('Re: ') ? original.title : `Re: ${original.title}`;
    return sendMessage(store, { from, to: original.sender, subject, body, about, replyTo: id });
  });
  if (!about || !byPerson) return { sent };
  for (const rig of loadRigs(town)) {
    const resumed = await withRigStore(rig, from, (store) =>
      store.transaction(() => {
        const assignment = assignmentOf(store.find(about));
        if (assignment?.state !== 'stopped') return false;
        resume(store, about, `This issue was stopped. ${assignment.reason}\n\nThe answer from ${from}: ${body}`);
        return true;
      }),
    );
    if (resumed) return { sent, resumed: about };
  }
  return { sent };
}
