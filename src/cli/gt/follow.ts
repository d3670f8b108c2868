import type { Issue } from '../../beads/issue.ts';
import { Pacer } from '../../system/pacer.ts';
import { Waker } from '../../system/waker.ts';
import { type Outlook, type Outlooks, outlookOf } from '../../work/outlook.ts';
import type { Located } from './select.ts';

export interface Standing extends Located {
  issue: Issue;
  outlook: Outlook;
}

const POLL_MS = 1000;

/** Looks at issues after every change, until none is moving or the signal fires. Returns the last look. */
export async function followIssues(
  issues: Located[],
  until: AbortSignal,
  onLook: (standings: Standing[]) => void,
): Promise<Standing[]> {
  const waker = new Waker();
  const pacer = new Pacer();
  until.addEventListener('abort', () => waker.wake());
  try {
    for (;;) {
      const known: Outlooks = new Map();
      const standings = issues.map((located): Standing => {
        const issue = located.store.get(located.id);
        return { ...located, issue, outlook: outlookOf(located.store, issue, known) };
      });
      onLook(standings);
      if (until.aborted || standings.every(({ outlook }) => outlook.kind !== 'moving')) return standings;
      await waker.watch([...new Set(issues.map(({ store }) => store.wakeFile))]);
      await waker.sleep(POLL_MS);
      await pacer.rest();
    }
  } finally {
    await waker.close();
  }
}
