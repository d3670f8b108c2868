import { expect, test } from 'vitest';
import { type Check, ForgeRefusal, type Objection } from '../../src/forge/forge.ts';
import { locateRepository } from '../../src/forge/github/address.ts';
import { type Headers, interpret } from '../../src/forge/github/failures.ts';
import { claimsFix } from '../../src/forge/review/reply.ts';
import { fenced, visibleText } from '../../src/forge/trust.ts';
import { decide, type View } from '../../src/refinery/pulls/decide.ts';

const locate = (url: string, named = '', api?: string) => locateRepository({ name: 'shop', url }, named, api);

test('the repository comes from the remote, and the token goes only where it is meant to', () => {
  const remotes = [
    'https://github.com/acme/shop.js',
    'https://user:secret@GitHub.com/acme/shop.js.git/',
    'git@github.com:acme/shop.js.git',
    'ssh://git@ssh.github.com:443/acme/shop.js.git',
  ];
  for (const url of remotes)
    expect(locate(url)).toEqual({ api: 'https://api.github.com', host: 'github.com', owner: 'acme', repo: 'shop.js' });
  expect(locate('git@git.corp.test:a/b', '', 'https://git.corp.test/api/v3/')).toMatchObject({
    api: 'https://git.corp.test/api/v3',
    host: 'git.corp.test',
  });
  expect(locate('work:a/b', 'c/d')).toMatchObject({ owner: 'c', repo: 'd' });
  expect(() => locate('git@git.corp.test:a/b')).toThrow(/is on git.corp.test, not github.com/);
  expect(() => locate('/srv/shop.git')).toThrow(/does not name a repository/);
  expect(() => locate('/srv/shop.git', 'a/b', 'http://git.corp.test/api/v3')).toThrow(/not an https address/);
});

test.each<[number | undefined, Headers, string, number, string, number]>([
  [403, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '1900' }, '', 0, 'limit', 900],
  [200, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '10' }, '', 0, 'limit', 1],
  [403, { 'retry-after': '7', 'x-ratelimit-remaining': '9', 'x-ratelimit-reset': '1900' }, '', 3, 'limit', 7],
  [403, {}, 'You have exceeded a secondary rate limit', 0, 'limit', 60],
  [429, {}, '', 2, 'limit', 240],
  [502, {}, '', 3, 'outage', 8],
  [503, { 'retry-after': '120' }, '', 0, 'outage', 120],
  [undefined, {}, 'socket hang up', 30, 'outage', 60],
  [200, {}, 'Something went wrong while executing your query', 0, 'outage', 1],
])('a %s with %j and "%s", after %i others, is a %s of %i s', (status, headers, message, earlier, kind, seconds) => {
  const now = 1_000_000;
  expect(interpret({ status, headers, message }, 'ask', earlier, now)).toMatchObject({
    kind,
    retryAt: now + seconds * 1000,
  });
});

test('a 403 that is no limit is a refusal, and names the permission', () => {
  const headers = { 'x-accepted-github-permissions': 'contents=write', 'x-ratelimit-remaining': '4999' };
  const error = interpret({ status: 403, headers, message: 'Resource not accessible' }, 'merge #1', 0, 0);
  expect(error).toBeInstanceOf(ForgeRefusal);
  expect(error).toMatchObject({ nextStep: expect.stringContaining('contents=write') });
});

test('a claim of a fix is told from other uses of the word', () => {
  const claims = ['Fixed.', 'I have addressed this', 'Done, thanks', 'Not a bug, but fixed anyway'];
  const others = [
    'This is not yet fixed',
    "It can't be fixed here",
    'It is a fixed list',
    'fixed-width',
    'It is done on purpose',
  ];
  expect([...claims, ...others].filter(claimsFix)).toEqual(claims);
});

test('an agent gets only what a reader of the page sees, in a block that the text cannot end', () => {
  expect(visibleText('a<!-- x\ny -->b\u{e0041}\u200b `<!-- kept -->`\n```\n<!-- too -->\n```\n<!-- open')).toBe(
    'ab `<!-- kept -->`\n```\n<!-- too -->\n```',
  );
  expect(visibleText('a\u{e0100}\ufe01\u2062\u00ad\u200d\u200c\u200db')).toBe('ab');
  expect(visibleText('\u2764\ufe0f\u200d\u{1f525}')).toBe('\u2764\ufe0f\u200d\u{1f525}');
  expect(fenced('a\n````\nb')).toBe('`````\na\n````\nb\n`````');
});

const check = (result: Check['result']): Check => ({ name: 'build', result, output: async () => '' });
const objection = { id: 'r1', author: { login: 'reviewer', bot: false } } as Objection;
const state = (mergeability: View['pull']['mergeability']) => ({ pull: { base: 'main', mergeability } });
const READY: View = {
  ...state('allowed'),
  target: 'main',
  checks: [check('passed')],
  failingOnTarget: [],
  objections: [],
  answered: [],
  behind: false,
  autoMerge: true,
  age: 'settled',
};

test.each<[string, Partial<View>]>([
  ['merge', {}],
  ['person', { autoMerge: false }],
  ['wait', { age: 'new', checks: [] }],
  ['wait', state('unknown')],
  ['wait', state('behind')],
  ['person', state('blocked')],
  ['person', state('draft')],
  ['person', { pull: { base: 'release', mergeability: 'allowed' } }],
  ['wait', { checks: [check('pending')] }],
  ['person', { checks: [check('pending')], age: 'overdue' }],
  ['person', { checks: [check('halted')] }],
  ['failures', { checks: [check('failed')], behind: true }],
  ['person', { checks: [check('failed')], failingOnTarget: ['build'] }],
  ['catch-up', { checks: [check('failed')], failingOnTarget: ['build'], behind: true }],
  ['objections', { objections: [objection] }],
  ['person', { objections: [objection], answered: ['r1'] }],
  ['catch-up', { behind: true }],
  ['wait', { behind: true, yieldsTo: 'shop-1' }],
  ['catch-up', { behind: true, yieldsTo: 'shop-1', ...state('conflict') }],
  ['wait', { behind: true, autoMerge: false, checks: [check('pending')] }],
])('the step is %s for a pull request that is ready but for %j', (expected, differences) => {
  const step = decide({ ...READY, ...differences });
  expect(step.type === 'wait' && step.needsPerson ? 'person' : step.type).toBe(expected);
});
