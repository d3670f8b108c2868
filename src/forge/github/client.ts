import { Octokit } from '@octokit/core';
import * as z from 'zod';
import { UserError } from '../../system/errors.ts';
import type { Address } from './address.ts';
import { failureOf, interpret } from './failures.ts';
import { type Reply, type Request, type Sender, TIMEOUT_MS } from './sender.ts';

type Parameters = Record<string, unknown>;

const REPLIES_KEPT = 1000;
export const MOST_PAGES = 100;

/** Reads and writes one repository, and checks the shape of each reply. */
export class Client {
  private readonly octokit: Octokit;
  /** The last reply from each address, to ask whether it has changed. A 304 does not count against the limit. */
  private readonly replies = new Map<string, Reply>();

  constructor(
    private readonly address: Address,
    private readonly sender: Sender,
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
    const { headers: pointer } = await this.sender.send(doing, ({ headers, request }) =>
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
    return this.parse(doing, shape, (await this.sender.send(doing, request, 'write')).data);
  }

  async graphql<Data>(doing: string, query: string, variables: Parameters, shape: z.ZodType<Data>): Promise<Data> {
    const request: Request = async (options) => ({
      data: await this.octokit.graphql(query, { ...variables, ...options }),
      headers: {},
    });
    const { data } = await this.sender.send(doing, request, query.startsWith('mutation') ? 'write' : 'read');
    return this.parse(doing, shape, data);
  }

  private urlOf(path: string, parameters: Parameters): string {
    const repository = path.startsWith('/repos/') ? { owner: this.address.owner, repo: this.address.repo } : {};
    return this.octokit.request.endpoint(`GET ${path}`, { ...repository, ...parameters }).url;
  }

  private async read<Data>(doing: string, url: string, shape: z.ZodType<Data>): Promise<Reply & { data: Data }> {
    const known = this.replies.get(url);
    const etag = known?.headers.etag;
    const reply = await this.sender.send(doing, async ({ headers, request }) => {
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
}

export function tooMany(doing: string): UserError {
  return new UserError(`There are over ${MOST_PAGES * 100} items when asked to ${doing}.`, 'Ask for fewer.');
}
