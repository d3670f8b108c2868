import type { Command } from 'commander';
import { closeIssue } from '../../../beads/close.ts';
import { checkTitle, createIssue } from '../../../beads/create.ts';
import { addDependency } from '../../../beads/dependencies.ts';
import { type Issue, STATUSES, setStatus } from '../../../beads/issue.ts';
import { closeAndContinue } from '../../../beads/molecule.ts';
import type { Context } from '../../context.ts';
import { commaList } from '../../program.ts';
import { type FieldOptions, fieldsFrom, oneOf, withFieldOptions } from '../fields.ts';
import { withStore } from '../session.ts';

export function addEditingCommands(program: Command, context: Context): void {
  withFieldOptions(program.command('create [title]').description('file an issue'))
    .option('--parent <id>')
    .option('--deps <[type:]id>', 'what it depends on, such as discovered-from:shop-a1b', commaList)
    .option('--silent', 'print only the id')
    .action(
      (
        title: string | undefined,
        options: FieldOptions & { parent?: string; deps?: string[]; silent?: boolean },
        command: Command,
      ) =>
        withStore(context, command, ({ store, report }) => {
          const dependencies = options.deps?.map((text) => {
            const [id = '', type = 'blocks'] = text.split(':').reverse();
            return { id, type };
          });
          const fields = { ...fieldsFrom(options), title: title ?? options.title ?? '' };
          const issue = createIssue(store, { fields, parent: options.parent, dependencies });
          report(issue, () => [options.silent ? issue.id : `Created ${issue.id}: ${issue.title}`]);
        }),
    );

  withFieldOptions(program.command('update <ids...>').description('change issues'))
    .option('-s, --status <status>', STATUSES.join(', '), oneOf(STATUSES))
    .action((ids: string[], options: FieldOptions & { status?: string }, command: Command) =>
      withStore(context, command, ({ store, report }) => {
        if (options.title !== undefined) checkTitle(options.title);
        const edit = (issue: Issue): void => {
          Object.assign(issue, fieldsFrom(options));
          if (options.status) setStatus(issue, options.status);
        };
        const issues = store.transaction(() => ids.map((id) => store.change(id, 'updated', edit)));
        report(issues, () => issues.map(({ id }) => `Updated ${id}`));
      }),
    );

  program
    .command('close <ids...>')
    .description('close issues or steps')
    .option('-r, --reason <text>')
    .option('-f, --force', 'close even if blocked')
    .option('--continue', "start the molecule's next step")
    .action((ids: string[], options: { reason?: string; force?: boolean; continue?: boolean }, command: Command) =>
      withStore(context, command, ({ store, report }) => {
        if (!options.continue) {
          const closed = store.transaction(() => ids.map((id) => closeIssue(store, id, options)));
          return report(closed, () => closed.map(({ id }) => `Closed ${id}`));
        }
        const results = store.transaction(() => ids.map((id) => closeAndContinue(store, id, options)));
        const { closed, next, complete } = results.at(-1) as (typeof results)[number];
        const continued = {
          closed_step: closed,
          next_step: next,
          auto_advanced: next !== undefined,
          molecule_complete: complete,
        };
        report({ closed: results.map((result) => result.closed), continue: continued }, () => [
          ...results.map((result) => `Closed ${result.closed.id}`),
          ...(next
            ? [`Next: ${next.id}  ${next.title}`, next.description ?? '']
            : complete
              ? ['That was the last step.']
              : []),
        ]);
      }),
    );

  program
    .command('dep')
    .description('dependencies between issues')
    .command('add <issue> <depends-on>')
    .description('make the first issue depend on the second')
    .option('-t, --type <type>', 'blocks, parent-child, related, discovered-from and others', 'blocks')
    .action((issueId: string, dependsOnId: string, { type }: { type: string }, command: Command) =>
      withStore(context, command, ({ store, report }) => {
        addDependency(store, issueId, dependsOnId, type);
        report({ status: 'added', issue_id: issueId, depends_on_id: dependsOnId, type }, () => [
          `${issueId} now depends on ${dependsOnId} (${type})`,
        ]);
      }),
    );
}
