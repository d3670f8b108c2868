import * as z from 'zod';
import {
  type Check,
  type Forge,
  ForgeRefusal,
  type MergeOrder,
  type Objection,
  type Pull,
  type PullLink,
  type Remark,
  type Thread,
  type Ticket,
} from '../forge.ts';
import type { Address } from './address.ts';
import { readChecks } from './checks.ts';
import { Client } from './client.ts';
import { Sender } from './sender.ts';
import * as shapes from './shapes.ts';
import { REPLY, RESOLVE, readThread, readThreads } from './threads.ts';

const REPO = '/repos/{owner}/{repo}';
const PULL = `${REPO}/pulls/{number}`;
const ISSUE = `${REPO}/issues/{number}`;
/** A review that only comments leaves its author's last verdict standing. */
const VERDICTS = ['APPROVED', 'CHANGES_REQUESTED', 'DISMISSED'];

const anyReply = z.object({});

/** For a refusal that is an answer. */
function unlessStatus(status: number): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof ForgeRefusal && error.status === status) return undefined;
    throw error;
  };
}

export class GitHub implements Forge {
  readonly repository: string;
  private readonly sender: Sender;
  private readonly client: Client;

  constructor(
    private readonly address: Address,
    env: NodeJS.ProcessEnv,
  ) {
    this.repository = `${address.owner}/${address.repo}`;
    this.sender = new Sender(address.host, env);
    this.client = new Client(address, this.sender);
  }

  async viewer(): Promise<string | undefined> {
    const shape = z.object({ login: z.string() });
    // An app's token belongs to no user.
    return (await this.client.get("name the token's owner", '/user', {}, shape).catch(unlessStatus(403)))?.login;
  }

  async canWrite(login: string): Promise<boolean> {
    const path = `${REPO}/collaborators/{login}/permission`;
    const access = await this.client
      .get(`say what ${login} may do`, path, { login }, z.object({ permission: z.string() }))
      .catch(unlessStatus(404));
    return access?.permission === 'admin' || access?.permission === 'write';
  }

  pull(number: number): Promise<Pull> {
    return this.client.get(`show pull request #${number} of ${this.repository}`, PULL, { number }, shapes.pull);
  }

  async pullFrom(branch: string): Promise<(PullLink & { open: boolean }) | undefined> {
    const query = { head: `${this.address.owner}:${branch}`, state: 'all' };
    const doing = `list the pull requests of ${this.repository}`;
    const newestFirst = await this.client.list(doing, `${REPO}/pulls`, query, z.array(shapes.pullLink));
    return newestFirst.find(({ open }) => open) ?? newestFirst[0];
  }

  async openPull({ branch, base, title, body }: Parameters<Forge['openPull']>[0]): Promise<PullLink> {
    const draft = { head: branch, base, title, body };
    const { number, url } = await this.client.write(
      'open a pull request',
      `POST ${REPO}/pulls`,
      draft,
      shapes.pullLink,
    );
    return { number, url };
  }

  async editPull(number: number, changes: Parameters<Forge['editPull']>[1]): Promise<void> {
    await this.client.write(`edit #${number}`, `PATCH ${PULL}`, { number, ...changes }, anyReply);
  }

  async merge(number: number, { head, method, subject, message }: MergeOrder): Promise<void> {
    const order = { number, sha: head, merge_method: method, commit_title: subject, commit_message: message };
    await this.sender.once(
      this.client.write(`merge #${number}`, `PUT ${PULL}/merge`, order, anyReply).catch(unlessStatus(409)),
    );
  }

  checks(commit: string): Promise<Check[]> {
    return readChecks(this.client, commit);
  }

  async objections(number: number): Promise<Objection[]> {
    const doing = `list the reviews of #${number}`;
    const reviews = await this.client.list(doing, `${PULL}/reviews`, { number }, z.array(shapes.review));
    const verdicts = reviews.filter(({ state }) => VERDICTS.includes(state));
    return verdicts
      .filter(({ state }) => state === 'CHANGES_REQUESTED')
      .filter((one) => {
        const later = verdicts.slice(verdicts.indexOf(one) + 1);
        return !later.some(
          ({ state, remark }) => state !== one.state && remark.author.login === one.remark.author.login,
        );
      })
      .map(({ remark, number: review }) => ({
        ...remark,
        remarks: () =>
          this.client.list(doing, `${PULL}/reviews/{review}/comments`, { number, review }, z.array(shapes.lineRemark)),
      }));
  }

  threads(number: number): Promise<Thread[]> {
    return readThreads(this.client, { owner: this.address.owner, repo: this.address.repo, number });
  }

  thread(id: string): Promise<Thread> {
    return readThread(this.client, id);
  }

  async reply(thread: string, body: string): Promise<void> {
    await this.sender.once(this.client.graphql('post a reply', REPLY, { thread, body }, anyReply));
  }

  async resolve(thread: string): Promise<void> {
    await this.client.graphql('resolve a thread', RESOLVE, { thread }, anyReply);
  }

  async tickets(labels: string[]): Promise<Ticket[]> {
    const filter = labels.length > 0 ? { labels: labels.join(',') } : {};
    const query = { state: 'open', sort: 'created', direction: 'asc', ...filter };
    const doing = `list the issues of ${this.repository}`;
    const listed = await this.client.list(doing, `${REPO}/issues`, query, z.array(shapes.ticket));
    // An issue that is reopened meanwhile pushes another onto a second page.
    return [...new Map(listed.filter(({ isPull }) => !isPull).map((one) => [one.id, one])).values()];
  }

  ticket(number: number): Promise<Ticket> {
    return this.client.get(`show issue #${number} of ${this.repository}`, ISSUE, { number }, shapes.ticket);
  }

  remarksOn(number: number): Promise<Remark[]> {
    return this.client.list(`list the comments on #${number}`, `${ISSUE}/comments`, { number }, z.array(shapes.remark));
  }

  async remarkOn(number: number, body: string): Promise<void> {
    await this.sender.once(
      this.client.write(`comment on #${number}`, `POST ${ISSUE}/comments`, { number, body }, anyReply),
    );
  }

  async closeTicket(number: number): Promise<void> {
    const changes = { number, state: 'closed', state_reason: 'completed' };
    await this.client.write(`close #${number}`, `PATCH ${ISSUE}`, changes, anyReply);
  }
}
