// Octokit's retry and throttling plugins are not used: they send a POST again after a 5xx, when it may have happened.
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../../system/errors.ts';
import { ForgeUnavailable } from '../forge.ts';
import { failureOf, type Headers, interpret, isSpent, rateLimit, tokenTrouble } from './failures.ts';
import { findToken, type Token } from './token.ts';

export interface Reply {
  data: unknown;
  headers: Headers;
}

export type Request = (options: {
  headers: Record<string, string>;
  request: { signal: AbortSignal };
}) => Promise<Reply>;

/** Later versions leave `merge_commit_sha` out. */
const API_VERSION = '2022-11-28';
export const TIMEOUT_MS = 60_000;
/** GitHub ends a request that it has worked on for this long. */
const LONGEST_REQUEST_MS = 10_000;
const BETWEEN_WRITES_MS = 1000;

/** Sends requests with the token, one at a time and with a pause between writes, as GitHub asks. After a failure it holds them back. */
export class Sender {
  private token: Token | undefined;
  /** How often in a row each kind of request has failed. */
  private readonly failures = new Map<string, number>();
  private unavailable: ForgeUnavailable | undefined;
  private last: Promise<unknown> = Promise.resolve();
  private wroteAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly host: string,
    private readonly env: NodeJS.ProcessEnv,
  ) {}

  /** For a write that must not be made twice. If it fails, it is given time to show before the next read. */
  async once(write: Promise<unknown>): Promise<void> {
    try {
      await write;
    } catch (error) {
      if (!(error instanceof ForgeUnavailable) || error.kind !== 'outage') throw error;
      const retryAt = Math.max(error.retryAt, Date.now() + LONGEST_REQUEST_MS);
      this.unavailable = new ForgeUnavailable(error.message, error.nextStep, error.kind, retryAt);
      throw this.unavailable;
    }
  }

  send(doing: string, request: Request, kind: 'read' | 'write' = 'read'): Promise<Reply> {
    const sent = this.last.then(async () => {
      if (kind === 'write') await sleep(Math.max(0, this.wroteAt + BETWEEN_WRITES_MS - performance.now()));
      return this.sendNow(doing, request).finally(() => {
        if (kind === 'write') this.wroteAt = performance.now();
      });
    });
    this.last = sent.catch(() => undefined);
    return sent;
  }

  private async sendNow(doing: string, request: Request): Promise<Reply> {
    if (this.unavailable && Date.now() < this.unavailable.retryAt) throw this.unavailable;
    const earlier = this.failures.get(doing) ?? 0;
    try {
      const reply = await this.sendWithToken(request, earlier);
      this.failures.delete(doing);
      if (isSpent(reply.headers)) this.unavailable = rateLimit(reply.headers, 0, Date.now());
      return reply;
    } catch (thrown) {
      const error = thrown instanceof UserError ? thrown : interpret(failureOf(thrown), doing, earlier, Date.now());
      if (error instanceof ForgeUnavailable) {
        this.unavailable = error;
        this.failures.set(doing, earlier + 1);
      }
      throw error;
    }
  }

  /** After a 401 nothing has happened, so the request is sent again if there is a newer token. */
  private async sendWithToken(request: Request, earlier: number): Promise<Reply> {
    const { host } = this;
    const logIn = `gh auth login --hostname ${host}`;
    const restart = 'and restart a running daemon with: gt down && gt up';
    let refused: Token | undefined;
    for (let tries = 0; tries < 2; tries++) {
      this.token ??= await findToken(host, this.env);
      if (!this.token || this.token.value === refused?.value) break;
      const headers = { authorization: `Bearer ${this.token.value}`, 'x-github-api-version': API_VERSION };
      try {
        return await request({ headers, request: { signal: AbortSignal.timeout(TIMEOUT_MS) } });
      } catch (error) {
        if (failureOf(error).status !== 401) throw error;
        [refused, this.token] = [this.token, undefined];
      }
    }
    this.token = undefined;
    const cause = refused
      ? `GitHub does not take the token from ${refused.source}: it has expired, was revoked or is mistyped.`
      : `There is no token for ${host}: neither GITHUB_TOKEN nor \`gh auth token\` gives one.`;
    const next =
      refused?.source === 'GITHUB_TOKEN'
        ? `Set a new GITHUB_TOKEN, ${restart}`
        : `Run \`${logIn}\`. Or set GITHUB_TOKEN, ${restart}`;
    throw tokenTrouble(cause, next, earlier, Date.now());
  }
}
