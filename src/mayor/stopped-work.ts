import type { Store } from '../beads/store.ts';
import { sendMessage, withMail } from '../mail/messages.ts';
import { notifyOverseer } from '../mail/notify.ts';
import { firstLine, oneLine } from '../system/text.ts';
import type { Rig } from '../town/rigs.ts';
import { type AssignedIssue, amend, getAssigned, stoppedIssues } from '../work/assignment.ts';
import { resume } from '../work/outcomes.ts';
import { clearedPrerequisites, prerequisitesOf } from '../work/prerequisites.ts';

/** Tells someone, once, about each issue that has stopped, and queues again those whose wait is over. */
export function tendStoppedWork(rig: Rig, store: Store): void {
  const stopped = stoppedIssues(store);
  for (const issue of stopped) {
    const { stopped_at: stoppedAt, stop_reported: reported, exit } = issue.assignment;
    if (stoppedAt === reported || stoppedAt === undefined || exit === 'CANCELLED') continue;
    reportStop(rig, store, issue);
    amend(store, issue.id, 'stop-reported', { stop_reported: stoppedAt });
  }

  for (const { id } of stopped.filter((issue) => clearedPrerequisites(store, issue).length > 0)) {
    store.transaction(() => {
      const issue = getAssigned(store, id);
      const cleared = issue.assignment.state === 'stopped' ? clearedPrerequisites(store, issue) : [];
      if (cleared.length === 0) return;
      const ids = cleared.map((closed) => closed.id).join(', ');
      resume(
        store,
        id,
        `This issue was waiting for ${ids}, now closed. Run \`git rebase origin/${rig.target}\`, then finish what is left.`,
      );
    });
  }
}

function reportStop(rig: Rig, store: Store, issue: AssignedIssue): void {
  const { id, title, assignment } = issue;
  const { exit, reason = '', stopped_at: stoppedAt } = assignment;
  const key = `stopped:${id}:${stoppedAt}`;
  const needsBreakdown =
    exit === 'REFACTOR' && prerequisitesOf(store, issue).every(({ status }) => status === 'closed');
  const heading = `${id} (${oneLine(title)}) has stopped, and its work is saved.\n\n${reason}`;
  const split = `It needs breaking down. File its parts with \`bd create --parent ${id}\` and sling them; it starts again once they have closed.`;
  if (needsBreakdown) {
    const request = {
      from: `${rig.name}/witness`,
      to: 'mayor',
      subject: `Break down ${id}`,
      body: `${heading}\n\n${split}`,
    };
    withMail(rig.town, 'mayor', (mail) => sendMessage(mail, { ...request, about: id, key: `${key}:breakdown` }));
  }
  notifyOverseer(rig.town, {
    from: 'mayor',
    subject: `${id} ${exit === 'ESCALATE' ? `asks: ${assignment.exit_reason}` : `stopped: ${firstLine(reason)}`}`,
    body: [heading, needsBreakdown && split, 'A reply to this message resumes the work, with your answer.']
      .filter(Boolean)
      .join('\n\n'),
    about: id,
    key,
  });
}
