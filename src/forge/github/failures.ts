// What a failed request means, by GitHub's pages on rate limits and troubleshooting.
import { messageOf } from '../../system/errors.ts';
import { clip, oneLine } from '../../system/text.ts';
import { ForgeRefusal, ForgeUnavailable } from '../forge.ts';

export type Headers = Record<string, string | number | undefined>;

export interface Failure {
  /** 200 for an error in a GraphQL reply, and none if no reply came. */
  status: number | undefined;
  headers: Headers;
  message: string;
}

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;

/** Whether this reply used up the last of the hourly allowance. */
export function isSpent(headers: Headers): boolean {
  return String(headers['x-ratelimit-remaining']) === '0';
}

/** `earlier` counts the failures of the same request just before this one. */
export function rateLimit(headers: Headers, earlier: number, now: number): ForgeUnavailable {
  // The reset is on GitHub's clock, so it is measured from the reply's own date.
  const theirNow = Date.parse(String(headers.date)) || now;
  const stated = [
    Number(headers['retry-after']) * SECOND,
    isSpent(headers) ? Number(headers['x-ratelimit-reset']) * SECOND - theirNow : Number.NaN,
  ].filter(Number.isFinite);
  const wait = stated.length > 0 ? Math.max(SECOND, ...stated) : Math.min(MINUTE * 2 ** earlier, HOUR);
  const until = new Date(now + wait).toLocaleTimeString('en-GB');
  return new ForgeUnavailable(
    `GitHub's ${isSpent(headers) ? 'hourly' : 'secondary'} rate limit is reached.`,
    `It takes requests again at ${until}.`,
    'limit',
    now + wait,
  );
}

export function tokenTrouble(cause: string, nextStep: string, earlier: number, now: number): ForgeUnavailable {
  return new ForgeUnavailable(cause, nextStep, 'token', now + Math.min(2 * SECOND * 2 ** earlier, MINUTE));
}

/** `doing` completes "GitHub refused to …". */
export function interpret(failure: Failure, doing: string, earlier: number, now: number): Error {
  const { status, headers, message } = failure;
  const said = clip(oneLine(message), 500);
  const limited = isSpent(headers) || headers['retry-after'] !== undefined || /rate limit/i.test(message);
  if (status === 429 || (limited && (status === 403 || status === 200))) return rateLimit(headers, earlier, now);
  // GraphQL reports a timeout or a fault of its own with these words, and a 200.
  if (status === undefined || status >= 500 || (status === 200 && /something went wrong/i.test(message))) {
    const wait = Math.max(Math.min(SECOND * 2 ** earlier, MINUTE), Number(headers['retry-after']) * SECOND || 0);
    const how = status === undefined ? `gave no answer (${said})` : `failed (${status === 200 ? said : status})`;
    const next = 'If it goes on, check the network and the status of the service.';
    return new ForgeUnavailable(`GitHub ${how} when asked to ${doing}.`, next, 'outage', now + wait);
  }
  const needed = headers['x-accepted-github-permissions'];
  const nextSteps: Record<number, string> = {
    403: `Check what the token may do${needed ? `; this needs ${needed}` : ''}.`,
    404: 'Check the name and the number. GitHub says the same of a private repository that the token may not see.',
  };
  const next = nextSteps[status] ?? 'Look at it on GitHub.';
  return new ForgeRefusal(`GitHub refused to ${doing}${status === 200 ? '' : ` (${status})`}: ${said}`, next, status);
}

/** Keeps nothing of Octokit's error but this: it also holds the request. */
export function failureOf(error: unknown): Failure {
  const { response, errors, headers } = error as {
    response?: { status?: number; headers?: Headers };
    errors?: { message: string }[];
    headers?: Headers;
  };
  if (errors) return { status: 200, headers: headers ?? {}, message: errors.map(({ message }) => message).join(' ') };
  return { status: response?.status, headers: response?.headers ?? {}, message: messageOf(error) };
}
