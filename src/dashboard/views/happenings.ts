import type { FeedEntry } from '../../overview/events.ts';
import type { Happening } from '../shapes.ts';

/** Leaves out the event's detail, which can be large. */
export function happeningOf({ rig, seq, at, actor, issue_id: issue, title, text }: FeedEntry): Happening {
  return { key: `${rig}/${seq}`, at, actor, issue: issue ?? undefined, title: title ?? undefined, text };
}
