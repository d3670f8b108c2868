import type { Command } from 'commander';
import { checkWord } from '../../beads/edit.ts';
import type { Filter } from '../../beads/queries.ts';
import type { Store } from '../../beads/store.ts';
import { commaList, priorityOption } from '../program.ts';
import type { Session } from './session.ts';

export interface FilterOptions {
  type?: string[];
  priority?: number;
  assignee?: string;
  unassigned?: boolean;
  label?: string[];
  labelAny?: string[];
  status?: string[];
  parent?: string;
  mol?: string;
  pinned?: boolean;
  all?: boolean;
  rig?: string;
}

export function withFilterOptions(command: Command, { status = true } = {}): Command {
  if (status) command.option('-s, --status <statuses>', 'any of these, or all', commaList);
  return command
    .option('-t, --type <types>', 'any of these', commaList)
    .option('-p, --priority <0-4>', '', priorityOption)
    .option('-a, --assignee <name>')
    .option('-l, --label <labels>', 'all of these', commaList)
    .option('--label-any <labels>', 'any of these', commaList)
    .option('--parent <id>', 'its children')
    .option('--rig <name>', 'in a town, look in this rig');
}

/** The store to look in and what to look for. `hidden` are the statuses left out unless some are asked for. */
export function filterFrom(session: Session, options: FilterOptions, hidden?: string[]): [Store, Filter] {
  const [parent, molecule] = [options.parent, options.mol].map((id) => (id === undefined ? id : session.resolve(id)));
  const store = options.rig ? session.storeOf(options.rig) : ((parent ?? molecule)?.store ?? session.store);
  const words = (column: 'status' | 'type', given: string[] | undefined): string[] | undefined =>
    given?.length ? given.map((word) => checkWord(store, column, word.toLowerCase())) : undefined;
  const anyStatus = options.status?.some((word) => word.toLowerCase() === 'all');
  const statuses = anyStatus ? undefined : words('status', options.status);
  const types = words('type', options.type);
  const filter: Filter = {
    statuses,
    withoutStatuses: statuses || anyStatus || options.all ? undefined : hidden,
    types,
    priority: options.priority,
    assignee: options.unassigned ? '' : options.assignee,
    labels: options.label,
    anyLabel: options.labelAny,
    parent: parent?.issue.id,
    within: molecule?.issue.id,
    pinned: options.pinned,
    withUnlisted: Boolean(options.all || types || parent || molecule),
  };
  return [store, filter];
}
