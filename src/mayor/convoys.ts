import { setStatus } from '../beads/issue.ts';
import type { Store } from '../beads/store.ts';
import { sendMessage } from '../mail/messages.ts';
import { oneLine } from '../system/text.ts';
import { listConvoys, trackedIds } from '../work/convoys.ts';

/** Closes each convoy whose issues have all closed. The close and its notices are one transaction, so each is sent once. */
export function closeArrivedConvoys(store: Store): void {
  const arrived = (ids: string[]): boolean =>
    ids.length > 0 && ids.every((id) => ['closed', 'tombstone'].includes(store.findAnywhere(id)?.status ?? ''));
  for (const { id } of listConvoys(store, false).filter((convoy) => arrived(trackedIds(convoy)))) {
    store.transaction(() => {
      const convoy = listConvoys(store, false).find((open) => open.id === id);
      if (!convoy || !arrived(trackedIds(convoy))) return;
      store.change(id, 'closed', (draft) => setStatus(draft, 'closed', 'All its issues have closed'));
      const lines = trackedIds(convoy).map(
        (tracked) => `${tracked}  ${oneLine(store.findAnywhere(tracked)?.close_reason ?? 'Deleted')}`,
      );
      for (const to of convoy.notify ?? []) {
        sendMessage(store, {
          from: 'mayor',
          to,
          subject: `The convoy "${convoy.title}" has arrived`,
          body: lines.join('\n'),
        });
      }
    });
  }
}
