// All that the town asks of the service that hosts a rig's repository.
import { UserError } from '../system/errors.ts';

export interface Author {
  /** A bot's name ends in `[bot]`. A deleted account has none. */
  login: string | undefined;
  bot: boolean;
}

export interface Remark {
  id: string;
  author: Author;
  body: string;
  url: string;
}

export interface PullLink {
  number: number;
  url: string;
}

export interface Pull extends PullLink {
  title: string;
  body: string;
  state: 'open' | 'closed' | 'merged';
  branch: string;
  head: string;
  base: string;
  fromFork: boolean;
  /** What the forge's rules say of merging now. `unknown` while it is still working that out. */
  mergeability: 'allowed' | 'blocked' | 'behind' | 'conflict' | 'draft' | 'unknown';
  /** Once merged: the commit that the base moved to. */
  mergeCommit?: string;
}

/** A check run or a commit status. */
export interface Check {
  name: string;
  /** `halted` is neither a pass nor the change's fault: it was cancelled, or waits for a person. */
  result: 'passed' | 'pending' | 'failed' | 'halted';
  url?: string;
  /** Fetches what it reported. */
  output(): Promise<string>;
}

/** A reviewer's request for changes that they have not withdrawn. */
export interface Objection extends Remark {
  /** Fetches the remarks on lines that came with it. */
  remarks(): Promise<(Remark & { place: string })[]>;
}

export interface Thread {
  id: string;
  /** `path:line`, or the path alone. */
  place: string;
  resolved: boolean;
  /** The lines that it is about have changed since. */
  outdated: boolean;
  hunk: string;
  remarks: Remark[];
}

export interface Ticket extends Remark {
  number: number;
  title: string;
  open: boolean;
  labels: string[];
  remarkCount: number;
  updatedAt: string;
}

export interface MergeOrder {
  /** The merge is refused if the branch is at any other commit. */
  head: string;
  method: 'squash' | 'rebase' | 'merge';
  subject: string;
  message: string;
}

/**
 * No method waits out a limit or repeats a write. After a `ForgeUnavailable` a write may or may not have happened,
 * so the caller reads before it writes again.
 */
export interface Forge {
  readonly repository: string;
  /** The name of the token's owner, if that is a person. */
  viewer(): Promise<string | undefined>;
  canWrite(login: string): Promise<boolean>;

  pull(number: number): Promise<Pull>;
  /** The branch's open pull request, or else its latest. */
  pullFrom(branch: string): Promise<(PullLink & { open: boolean }) | undefined>;
  openPull(draft: { branch: string; base: string; title: string; body: string }): Promise<PullLink>;
  editPull(number: number, changes: { body: string } | { state: 'closed' }): Promise<void>;
  /** Does nothing if the branch has moved. */
  merge(number: number, order: MergeOrder): Promise<void>;
  checks(commit: string): Promise<Check[]>;
  objections(number: number): Promise<Objection[]>;

  threads(number: number): Promise<Thread[]>;
  thread(id: string): Promise<Thread>;
  reply(thread: string, body: string): Promise<void>;
  resolve(thread: string): Promise<void>;

  /** The open issues that have all of these labels, oldest first. */
  tickets(labels: string[]): Promise<Ticket[]>;
  ticket(number: number): Promise<Ticket>;
  remarksOn(ticket: number): Promise<Remark[]>;
  remarkOn(ticket: number, body: string): Promise<void>;
  closeTicket(number: number): Promise<void>;
}

/** Nothing can be asked of the forge before `retryAt`. Only a person can end trouble with the token. */
export class ForgeUnavailable extends UserError {
  constructor(
    cause: string,
    nextStep: string,
    readonly kind: 'limit' | 'outage' | 'token',
    readonly retryAt: number,
  ) {
    super(cause, nextStep);
  }
}

/** The forge is there, and said no to this one request. */
export class ForgeRefusal extends UserError {
  constructor(
    cause: string,
    nextStep: string,
    readonly status: number,
  ) {
    super(cause, nextStep);
  }
}
