import { expect, test } from 'vitest';
import { readPlan } from '../../src/mayor/plans/check.ts';

const issue = (key: string, more: object = {}) => ({
  key,
  title: key,
  description: 'Do it',
  verify: `test -f ${key}`,
  ...more,
});
const answer = (...issues: object[]) =>
  `Here {it} is.\n\`\`\`json\n${JSON.stringify({ title: 'Goal', issues })}\n\`\`\`\nDone.`;

test('a sound plan is read from a fenced block, or from bare JSON', () => {
  const issues = [issue('a'), issue('b', { needs: ['a'], verify: 'echo 1 | grep -q 1' })];
  for (const text of [answer(...issues), `Plan: ${JSON.stringify({ title: 'Goal', issues })}`]) {
    expect(readPlan(text)).toMatchObject({ plan: { issues: [{ needs: [] }, { needs: ['a'] }] } });
  }
});

test.each([
  ['I could not think of one.', /no valid JSON/],
  [answer(), /^issues: /],
  [answer(...Array.from({ length: 31 }, (_, index) => issue(`k${index}`))), /^issues: .*30/],
  [answer(issue('a', { needs: ['b'] }), issue('b', { needs: ['a'] })), /cycle: (a, b|b, a)/],
  [answer(issue('a', { needs: ['a'] })), /cycle: a/],
  [answer(issue('a', { needs: ['ghost'] })), /needs "ghost"/],
  [answer(issue('a'), issue('a')), /Two issues have the key "a"/],
  [answer(issue('a', { verify: undefined })), /issues.0.verify/],
  [answer(issue('a', { verify: 'TBD' })), /placeholder/],
  [answer(issue('a', { verify: 'true' })), /cannot fail/],
  [answer(issue('a', { verify: 'npm test || echo fine' })), /cannot fail/],
  [answer(issue('a', { verify: 'grep "open' })), /not valid shell/],
  [answer(issue('a', { verify: 'test -f a\nverify: true' })), /one line/],
  [answer(issue('a', { verify: 'touch hidden\r\u001b[2Ktest -f a' })), /one line/],
])('an unsound plan is refused with its fault: %#', (text, fault) => {
  expect(readPlan(text)).toEqual({ faults: [expect.stringMatching(fault)] });
});
