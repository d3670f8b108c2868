import type { Agent } from '../agents/catalog.ts';
import { resetTime } from '../agents/limits.ts';
import { beginOutage, describeOutage } from '../agents/outages.ts';
import { notifyOverseer } from '../mail/notify.ts';
import { clip, oneLine } from '../system/text.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { sendBack } from '../work/outcomes.ts';
import type { Run } from './run.ts';

/** Takes an agent's account out of use, and puts its issue back in the queue with its worktree. Call inside a transaction. */
export function parkForOutage(
  { rig, store, attempt }: Run,
  agent: Agent,
  cause: 'limit' | 'login',
  words: string,
): void {
  const said = clip(oneLine(words), 300);
  const outage = beginOutage(rig.town, agent, said, cause === 'limit' ? resetTime(said, Date.now()) : undefined);
  const reason = describeOutage(agent, outage);
  if (!outage.until) {
    notifyOverseer(rig.town, {
      from: store.actor,
      subject: `${agent.name} cannot log in`,
      body: reason,
      key: `login:${outage.since}`,
    });
  }
  sendBack(store, attempt.issue_id, 'outage', reason, rigSettings(rig));
}
