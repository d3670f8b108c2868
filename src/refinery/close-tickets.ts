// An imported issue that has landed is closed on the forge too, in either mode.
import type { Store } from '../beads/store.ts';
import { ForgeRefusal, ForgeUnavailable } from '../forge/forge.ts';
import { closeLandedTicket, ticketOf } from '../forge/tickets.ts';
import { notifyOverseer } from '../mail/notify.ts';
import { explain } from '../system/errors.ts';
import type { RigContext } from '../work/role-loop.ts';
import type { ForgeLine } from './forge-line.ts';

interface Owed {
  issue_id: string;
  commit_id: string;
}

const RETRY_MS = 60_000;

/** Call in the transaction that closes the issue, so that no crash comes between the two. */
export function oweTicketClose(store: Store, issueId: string, commit: string): void {
  if (ticketOf(store.find(issueId)))
    store.db.run('INSERT OR REPLACE INTO queue_tickets VALUES (?, ?)', issueId, commit);
}

export class TicketCloser {
  private busy = false;
  private retryAt = 0;

  constructor(
    private readonly context: RigContext,
    private readonly line: ForgeLine,
  ) {}

  /** Returns at once: the queue does not wait for this. */
  start(): void {
    if (this.busy || Date.now() < this.retryAt) return;
    const { store, log, wake } = this.context;
    const owed = store.db.get<Owed>('SELECT * FROM queue_tickets ORDER BY rowid LIMIT 1');
    if (!owed) return;
    this.busy = true;
    this.close(owed)
      .catch((error: unknown) => {
        log.warn({ err: error, issue: owed.issue_id }, 'could not close the issue on the forge');
        this.retryAt = error instanceof ForgeUnavailable ? error.retryAt : Date.now() + RETRY_MS;
      })
      .finally(() => {
        this.busy = false;
        setTimeout(wake, Math.max(0, this.retryAt - Date.now()) + 1).unref();
      });
  }

  private async close({ issue_id: id, commit_id: commit }: Owed): Promise<void> {
    const { rig, store } = this.context;
    const ticket = ticketOf(store.find(id));
    try {
      if (ticket) await closeLandedTicket(await this.line.forge(), ticket, rig.target, commit);
    } catch (error) {
      if (error instanceof ForgeUnavailable && error.kind !== 'token') throw error;
      const final = error instanceof ForgeRefusal;
      notifyOverseer(rig.town, {
        from: store.actor,
        subject: `${id} has landed, but ${ticket?.url} could not be closed`,
        body: `${explain(error)}\n\n${final ? `Close it yourself. The commit is ${commit}.` : 'The town keeps trying.'}`,
        key: `ticket:${id}:${commit}:${final}`,
      });
      if (!final) throw error;
    }
    store.db.run('DELETE FROM queue_tickets WHERE issue_id = ? AND commit_id = ?', id, commit);
  }
}
