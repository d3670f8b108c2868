import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { getAgent, requireInstalled } from '../../../agents/catalog.ts';
import { startDaemon, stopDaemon } from '../../../deacon/control.ts';
import { UserError } from '../../../system/errors.ts';
import { recentCommits, requireRecentGit } from '../../../system/git-reports.ts';
import { indent, shellQuote } from '../../../system/text.ts';
import { findTown } from '../../../town/locate.ts';
import { withRigStore } from '../../../work/store.ts';
import { type Context, print, table } from '../../context.ts';
import { narrator } from '../demo/narrate.ts';
import { borrowLogin, buildSampleTown, SCRIPTED_AGENT, slingSampleIssues } from '../demo/sample-town.ts';
import { followIssues } from '../follow.ts';

export async function demo(context: Context, options: { agent?: string; keep?: boolean }): Promise<void> {
  await requireRecentGit();
  const interrupted = context.interruption();
  const scratch = realpathSync(mkdtempSync(join(context.env.TMPDIR || tmpdir(), 'gt-demo-')));
  let town: string | undefined;
  let kept = false;
  try {
    const rig = await buildSampleTown(scratch);
    town = rig.town;
    const agent = getAgent(town, options.agent ?? SCRIPTED_AGENT);
    requireInstalled(agent, context.env);
    borrowLogin(findTown(context), town, agent, context.env);
    print(
      context,
      `A scratch town, with a small shop project and a local remote, is in ${scratch}`,
      'The daemon, the worktrees, the gate and the merge queue are the real ones.',
      options.agent
        ? `The agent is ${agent.name}, which calls its model on your account.`
        : 'Only the agent is a script: no model is called. On one issue it will claim a success that it has not earned.',
      '',
    );

    const standings = await withRigStore(rig, 'overseer', async (store) => {
      const issues = slingSampleIssues(rig, store, agent.choice);
      print(context, ...table(issues.map(({ id, title }) => [`  ${id}`, title])), '');
      const narrate = narrator(context, rig, store);
      await startDaemon(rig.town, context.env);
      return followIssues(
        issues.map(({ id }) => ({ id, rig, store })),
        interrupted,
        narrate,
      );
    });
    interrupted.throwIfAborted();

    const log = await recentCommits(rig.url, rig.target, 20);
    print(
      context,
      '',
      `The remote's ${rig.target}:`,
      ...table(log.map(({ hash, subject, author }) => [`  ${hash.slice(0, 10)}`, subject, author])),
      '',
    );
    kept = options.keep ?? false;
    const failed = standings.filter(({ outlook }) => outlook.kind !== 'done');
    if (failed.length > 0) {
      const reasons = failed.map(({ id, outlook }) => indent(`${id} ${outlook.summary}`)).join('\n');
      throw new UserError(
        `${failed.length} of ${standings.length} issues did not land:\n${reasons}`,
        kept ? `The town is in ${town}` : 'Run it with --keep to look into the town.',
      );
    }
    print(
      context,
      `All ${standings.length} issues landed, each as the very commit that passed the gate.`,
      kept
        ? `The town is kept, with its daemon stopped. Next: cd ${shellQuote(rig.dir)} && bd list --status closed`
        : 'The scratch town is now removed. Next, on a project of yours: gt install ~/gt && cd ~/gt && gt rig add <name> <git url or path>',
    );
  } finally {
    if (town) await stopDaemon(town, 'everything');
    if (!kept) rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}
