import { expect, test } from 'vitest';
import { useClaude } from '../support/model.ts';
import { HONEST, TestTown } from '../support/town.ts';

test('an agent that exits 0 with a usage limit is not charged, gets no prompt before the reset, and can be stood in for', async () => {
  const { town, rig } = await TestTown.withRig({ settings: { max_polecats: 1, polecat: { max_attempts: 1 } } });
  const limited = await rig.issue(
    'Limited',
    `case $TRY in
       1) echo draft > draft.txt; echo $(( $(date +%s) + 3 )) > "$SCRATCH/reset"; echo "Usage limit reached|$(cat "$SCRATCH/reset")";;
       2) date +%s > "$SCRATCH/restarted"; echo "You've hit your limit. Try again in 5 hours";;
     esac`,
    '-p',
    '0',
  );
  const other = await rig.issue('On the same account', HONEST);
  await town.gtOk('sling', limited, other);
  await town.untilWaitSays(limited, /usage limit, and its work goes on at .*5 hours/);
  expect(Number(town.read('restarted'))).toBeGreaterThanOrEqual(Number(town.read('reset')));
  expect(town.prompts(other)).toEqual([]);

  await town.gtOk('config', 'agent', 'set', 'spare', 'echo spare > "$GT_ISSUE.txt"', '--done-on-exit');
  await rig.set('fallback_agent', 'spare');
  await town.landed(limited, other);
  expect([await rig.fileOnTarget('draft.txt'), await rig.fileOnTarget(`${other}.txt`)]).toEqual(['draft', 'spare']);
  expect(await town.gtJson('mail', 'inbox')).not.toContainEqual(
    expect.objectContaining({ title: expect.not.stringContaining('has arrived') }),
  );
});

test('Claude Code waits out a 429 and a failed login, of which a person is told once, in one conversation', async () => {
  const reviewers = { adversarial: { paths: [] }, security: { paths: [] } };
  const { town, rig } = await TestTown.withRig({ settings: { reviewers, polecat: { max_attempts: 1 } } });
  let calls = 0;
  let loggedIn = false;
  const requests = await useClaude(town, ({ raw }) => {
    calls++;
    if (calls === 1) return { run: 'echo "before the outage" > a.txt' };
    if (calls === 2) return { status: 429 };
    if (!loggedIn) return { status: 401 };
    return raw.includes('Handed in') ? { say: 'Done.' } : { run: 'git add -A && git commit -qm Add && gt done' };
  });
  const id = await rig.issue('Outlasts outages', '');
  await town.gtOk('sling', id);
  await town.untilWaitSays(id, /cannot log in[\s\S]*gt config agent resume claude/);
  await expect.poll(() => town.pidOf('polecat')).toBeUndefined();
  loggedIn = true;
  await town.gtOk('config', 'agent', 'resume', 'claude');
  await town.landed(id);
  expect((await rig.show(id)).assignment.setbacks).toEqual({ outage: 2 });
  expect(requests.at(-1)?.raw).toContain('before the outage');
  expect(await town.gtJson('mail', 'inbox')).toMatchObject([
    { title: 'claude cannot log in' },
    { title: expect.stringContaining('has arrived') },
  ]);
});
