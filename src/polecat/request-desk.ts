import type { Session } from '../agents/session.ts';
import { TerminalSession } from '../agents/terminal.ts';
import { isAlive } from '../system/process-table.ts';
import { moveRequest, type Request, takeRequests } from '../work/requests.ts';
import type { Run } from './run.ts';

export function askerIsThere({ pid, pid_started: started }: Request): boolean {
  return isAlive({ pid, started });
}

/** Carries out what people ask of a running agent. */
export class RequestDesk {
  private readonly attached: Request[] = [];
  /** The request for which the agent was ended. */
  takeover: Request | undefined;

  constructor(
    private readonly run: Run,
    private readonly session: Session,
  ) {}

  /** Whether a person is at the agent's terminal. */
  get attended(): boolean {
    return this.attached.some(askerIsThere);
  }

  serve(): void {
    if (this.takeover) return;
    for (const request of takeRequests(this.run.store, this.run.attempt.id)) {
      const done = request.kind === 'nudge' ? this.nudge(request) : this.attach(request);
      done.catch((error: unknown) => this.run.log.warn({ err: error }, `could not ${request.kind}`));
    }
  }

  private async nudge({ id, text }: Request): Promise<void> {
    const { store, attempt } = this.run;
    if (await this.session.send(text)) {
      store.transaction(() => {
        moveRequest(store, id, 'taken', 'granted');
        store.recordEvent(attempt.issue_id, 'nudged', { attempt: attempt.id });
      });
      return;
    }
    const why = this.session.listens
      ? 'its agent ended, or would not take it'
      : 'a command agent reads nothing once it has started';
    moveRequest(store, id, 'taken', 'refused', why);
  }

  private async attach(request: Request): Promise<void> {
    const { store } = this.run;
    if (this.session instanceof TerminalSession) {
      await this.session.opened;
      this.attached.push(request);
      moveRequest(store, request.id, 'taken', 'granted');
    } else if (this.takeover) {
      moveRequest(store, request.id, 'taken', 'refused', 'someone else is taking it over');
    } else {
      this.takeover = request;
      await this.session.end();
    }
  }
}
