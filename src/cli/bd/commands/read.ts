import type { Command } from 'commander';
import { type Filter, listIssues, readyIssues } from '../../../beads/queries.ts';
import type { Context } from '../../context.ts';
import { commaList } from '../../program.ts';
import { detailJson, detailLines, issueRows } from '../format.ts';
import { withStore } from '../session.ts';

export function addReadingCommands(program: Command, context: Context): void {
  program
    .command('show <ids...>')
    .description('show issues in full')
    .action((ids: string[], _options: unknown, command: Command) =>
      withStore(context, command, ({ store, report }) => {
        const issues = ids.map((id) => store.get(id));
        report(
          issues.map((issue) => detailJson(store, issue)),
          () => [issues.map((issue) => detailLines(store, issue).join('\n')).join('\n\n')],
        );
      }),
    );

  program
    .command('list')
    .description('list issues that are not closed')
    .option('-s, --status <status>', 'only these statuses', commaList)
    .option('-t, --type <type>')
    .option('-a, --assignee <name>')
    .option('--pinned', 'only pinned issues')
    .option('--all', "any status, and the town's bookkeeping too")
    .action((options: Filter & { status?: string[] }, command: Command) =>
      withStore(context, command, ({ store, report }) => {
        const issues = listIssues(store, { ...options, statuses: options.status });
        report(issues, () => (issues.length > 0 ? issueRows(issues) : ['No issues match.']));
      }),
    );

  program
    .command('ready')
    .description('list open issues that nothing blocks')
    .action((_options: unknown, command: Command) =>
      withStore(context, command, ({ store, report }) => {
        const issues = readyIssues(store, {}, Date.now());
        report(issues, () => (issues.length > 0 ? issueRows(issues) : ['Nothing is ready.']));
      }),
    );
}
