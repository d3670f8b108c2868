// Octokit's retry and throttling plugins are not used: they send a POST again after a 5xx, when it may have happened.
import { setTimeout as sleep } from 'node:timers/promises';
import { Octokit } from '@octokit/core';
import * as z from 'zod';
import { messageOf, UserError } from '../../system/errors.ts';
import { ForgeUnavailable } from '../forge.ts';
import type { Address } from './address.ts';
import { type Failure, type Headers, interpret, isSpent, rateLimit, tokenTrouble } from './failures.ts';
import { findToken, type Token } from './token.ts';

type Parameters = Record<string, unknown>;

interface Reply {
  data: unknown;
  headers: Headers;
}

interface Options {
  headers: Record<string, string>;
  request: { signal: AbortSignal };
}

type Request = (options: Options) => Promise<Reply>;

/** Later versions leave `merge_commit_sha` out. */
const API_VERSION = '2022-11-28';
const TIMEOUT_MS = 60_000;
/** GitHub ends a request that it has worked on for this long. */
const LONGEST_REQUEST_MS = 10_000;
const BETWEEN_WRITES_MS = 1000;
const REPLIES_KEPT = 1000;
export const MOST_PAGES = 100;

/** Requests to one repository, made one at a time and with a pause between writes, as GitHub asks. */
export class Client {
  private readonly octokit: Octokit;
  private token: Token | undefined;
  /** The last reply from each address, to ask whether it has changed. A 304 does not count against the limit. */
  private readonly replies = new Map<string, Reply>();
  /** How often in a row each kind of request has failed. */
  private readonly failures = new Map<string, number>();
  private unavailable: ForgeUnavailable | undefined;
  private line: Promise<unknown> = Promise.resolve();
  private wroteAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly address: Address,
    private readonly env: NodeJS.ProcessEnv,
  ) {
    this.octokit = new Octokit({ baseUrl: address.api, userAgent: 'gastown-ts' });
  }

  /** `doing` completes "GitHub refused to …". */
  async get<Data>(doing: string, path: string, parameters: Parameters, shape: z.ZodType<Data>): Promise<Data> {
    return (await this.read(doing, this.urlOf(path, parameters), shape)).data;
  }

  /** Every page of a list, by the links that GitHub gives. */
  async list<Item>(doing: string, path: string, parameters: Parameters, page: z.ZodType<Item[]>): Promise<Item[]> {
    const items: Item[] = [];
    let url: string | undefined = this.urlOf(path, { ...parameters, per_page: 100 });
    for (let pages = 0; url; pages++) {
      if (pages === MOST_PAGES) throw tooMany(doing);
      const { data, headers }: Reply & { data: Item[] } = await this.read(doing, url, page);
      items.push(...data);
      url = String(headers.link).match(/<([^>]+)>;\s*rel="next"/)?.[1];
      if (url && new URL(url).origin !== new URL(this.address.api).origin) {
        throw new UserError(
          `GitHub's next page is on ${new URL(url).origin}, where the token is not sent.`,
          'Set GITHUB_API_URL to the address that the server calls its own.',
        );
      }
    }
    return items;
  }

  /** The end of a file that may be too large to hold, or nothing if the host that keeps it does not give it. */
  async tail(doing: string, path: string, parameters: Parameters, length: number): Promise<string | undefined> {
    const url = this.urlOf(path, parameters);
    const { headers: pointer } = await this.send(doing, ({ headers, request }) =>
      this.octokit.request({ method: 'GET', url, headers, request: { ...request, redirect: 'manual' } }),
    );
    try {
      // The address is signed, and gets no token.
      const { ok, body } = await fetch(String(pointer.location), { signal: AbortSignal.timeout(TIMEOUT_MS) });
      let text = '';
      for await (const part of body?.pipeThrough(new TextDecoderStream()) ?? []) text = (text + part).slice(-length);
      return ok ? text : undefined;
    } catch {
      return undefined;
    }
  }

  async write<Data>(doing: string, route: string, parameters: Parameters, shape: z.ZodType<Data>): Promise<Data> {
    const { owner, repo } = this.address;
    const request: Request = (options) => this.octokit.request(route, { owner, repo, ...parameters, ...options });
    return this.parse(doing, shape, (await this.send(doing, request, 'write')).data);
  }

  async graphql<Data>(doing: string, query: string, variables: Parameters, shape: z.ZodType<Data>): Promise<Data> {
    const request: Request = async (options) => ({
      data: await this.octokit.graphql(query, { ...variables, ...options }),
      headers: {},
    });
    const { data } = await this.send(doing, request, query.startsWith('mutation') ? 'write' : 'read');
    return this.parse(doing, shape, data);
  }

  private urlOf(path: string, parameters: Parameters): string {
    const repository = path.startsWith('/repos/') ? { owner: this.address.owner, repo: this.address.repo } : {};
    return this.octokit.request.endpoint(`GET ${path}`, { ...repository, ...parameters }).url;
  }

  private async read<Data>(doing: string, url: string, shape: z.ZodType<Data>): Promise<Reply & { data: Data }> {
    const known = this.replies.get(url);
    const etag = known?.headers.etag;
    const reply = await this.send(doing, async ({ headers, request }) => {
      try {
        const condition = etag === undefined ? {} : { 'if-none-match': etag };
        return await this.octokit.request({ method: 'GET', url, headers: { ...headers, ...condition }, request });
      } catch (error) {
        const { status, headers: now } = failureOf(error);
        if (!known || status !== 304) throw error;
        return { data: known.data, headers: { etag, link: known.headers.link, ...now } };
      }
    });
    const unchanged = known !== undefined && reply.data === known.data;
    const read = {
      headers: reply.headers,
      data: unchanged ? (known.data as Data) : this.parse(doing, shape, reply.data),
    };
    this.replies.delete(url);
    // A full last page can stay the same while a page after it appears, so it is always read afresh.
    const mayGrow = Array.isArray(read.data) && read.data.length >= 100 && !/rel="next"/.test(`${read.headers.link}`);
    if (!mayGrow) this.replies.set(url, read);
    if (this.replies.size > REPLIES_KEPT) this.replies.delete(this.replies.keys().next().value ?? '');
    return read;
  }

  /** A reply that was cut short arrives as text, and counts as no answer. */
  private parse<Data>(doing: string, shape: z.ZodType<Data>, data: unknown): Data {
    const parsed = shape.safeParse(data);
    if (parsed.success) return parsed.data;
    const message = `its reply cannot be read: ${z.prettifyError(parsed.error)}`;
    throw interpret({ status: undefined, headers: {}, message }, doing, 3, Date.now());
  }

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

  private send(doing: string, request: Request, kind: 'read' | 'write' = 'read'): Promise<Reply> {
    const sent = this.line.then(async () => {
      if (kind === 'write') await sleep(Math.max(0, this.wroteAt + BETWEEN_WRITES_MS - performance.now()));
      return this.sendNow(doing, request).finally(() => {
        if (kind === 'write') this.wroteAt = performance.now();
      });
    });
    this.line = sent.catch(() => undefined);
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
    const { host } = this.address;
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

export function tooMany(doing: string): UserError {
  return new UserError(`There are over ${MOST_PAGES * 100} items when asked to ${doing}.`, 'Ask for fewer.');
}

/** Keeps nothing of Octokit's error but this: it also holds the request. */
function failureOf(error: unknown): Failure {
  const { response, errors, headers } = error as {
    response?: { status?: number; headers?: Headers };
    errors?: { message: string }[];
    headers?: Headers;
  };
  if (errors) return { status: 200, headers: headers ?? {}, message: errors.map(({ message }) => message).join(' ') };
  return { status: response?.status, headers: response?.headers ?? {}, message: messageOf(error) };
}
