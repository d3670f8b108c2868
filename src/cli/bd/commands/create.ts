import type { Command } from 'commander';
import { createIssue } from '../../../beads/create.ts';
import { EDGE_TYPES } from '../../../beads/dependencies.ts';
import { checkWord } from '../../../beads/edit.ts';
import { prefixOf } from '../../../beads/init.ts';
import type { Store } from '../../../beads/store.ts';
import { UsageError } from '../../../system/errors.ts';
import { oneLine } from '../../../system/text.ts';
import { rigNameAt } from '../../../town/locate.ts';
import { readRoutes, routeFor } from '../../../town/routes.ts';
import { commaList, priorityOption } from '../../program.ts';
import { type FieldOptions, fieldsFrom, lowerCase, withFieldOptions } from '../fields.ts';
import { issueJson } from '../json.ts';
import type { Run, Session } from '../session.ts';

interface CreateOptions extends FieldOptions {
  labels?: string[];
  id?: string;
  deps?: string[];
  ephemeral?: boolean;
  silent?: boolean;
  prefix?: string;
  rig?: string;
}

export function addCreatingCommands(program: Command, run: Run): void {
  withFieldOptions(program.command('create [title]').alias('new').description('file an issue'))
    .option('-l, --labels <labels>', '', commaList)
    .option('--id <id>', 'use this id')
    .option('--deps <[type:]id>', 'what it depends on, such as discovered-from:shop-a1b', commaList)
    .option('--ephemeral', 'never export it')
    .option('--silent', 'print only the id')
    .option('--rig <name>', 'in a town, file it in this rig')
    .option('--prefix <prefix>', 'in a town, file it in the rig with this prefix')
    .action(run(create));
  program
    .command('q <title...>')
    .description('file an issue and print only its id')
    .option('-p, --priority <0-4>', '', priorityOption)
    .option('-t, --type <type>', '', lowerCase)
    .option('-l, --labels <labels>', '', commaList)
    .action(
      run((session, words: string[], options: CreateOptions) =>
        create(session, words.join(' '), { ...options, silent: true }),
      ),
    );
}

/** The store that was named, else the one that the id or the parent belongs to, else this folder's. */
function destination(session: Session, { rig, prefix, id }: CreateOptions, parent: Store | undefined): Store {
  const { town } = session.location;
  const own = (name: string): boolean => !town && name.replace(/-$/, '') === prefixOf(session.store);
  const named = [rig, prefix].flatMap((name) => (name === undefined || own(name) ? [] : session.storeOf(name)));
  // An id that no route leads to could not be found again from another rig.
  if (town && id) named.push(session.storeOf(routeFor(readRoutes(town), id)?.prefix ?? id.replace(/-[^-]*$/, '')));
  if (new Set(named).size > 1)
    throw new UsageError('--rig, --prefix and --id name different rigs.', 'Give only one of them.');
  return named[0] ?? parent ?? session.store;
}

function dependencyFrom(session: Session, text: string): { id: string; type: string } {
  const [, word = 'blocks', id = ''] = /^(?:([^:]*):)?(.*)$/s.exec(text) ?? [];
  const type = word.toLowerCase();
  if (EDGE_TYPES.includes(type)) return { id: session.resolve(id).issue.id, type };
  throw new UsageError(`There is no dependency type "${word}".`, `Use one of: ${EDGE_TYPES.join(', ')}.`);
}

async function create(session: Session, title: string | undefined, options: CreateOptions): Promise<void> {
  if (title !== undefined && options.title !== undefined && title !== options.title) {
    throw new UsageError('The title was given twice.', 'Give it as the argument or with --title, not both.');
  }
  const parent = options.parent ? session.resolve(options.parent) : undefined;
  const store = destination(session, options, parent?.store);
  if (options.type) checkWord(store, 'type', options.type);
  const { labels, id, ephemeral } = options;
  const issue = createIssue(store, {
    fields: { ...(await fieldsFrom(session, options)), title: title ?? options.title ?? '', labels, id, ephemeral },
    parent: parent?.issue.id,
    dependencies: options.deps?.map((text) => dependencyFrom(session, text)),
  });
  if (options.silent) return session.report(issueJson(issue), () => [issue.id]);
  const { town } = session.location;
  const rig = town && rigNameAt(town, store.dir);
  const where = rig ? ` in the rig ${rig}` : " in the town's own beads (for a project's, add --rig <name>)";
  session.confirm(issueJson(issue), () => [`Created ${issue.id}${town ? where : ''}: ${oneLine(issue.title)}`]);
}
