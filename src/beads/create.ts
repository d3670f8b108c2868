import { basename, dirname } from 'node:path';
import { UsageError } from '../system/errors.ts';
import { addDependency } from './dependencies.ts';
import { configuredPrefix, prefixFromName } from './init.ts';
import type { Issue } from './issue.ts';
import type { Store } from './store.ts';

export interface NewIssue {
  fields: Partial<Issue> & { title: string };
  parent?: string;
  dependencies?: { id: string; type: string }[];
}

const TITLE_LIMIT = 500;

export function checkTitle(title: string): void {
  if (title.trim() === '') throw new UsageError('The title is empty.', 'Give one: bd create "What needs doing"');
  if (title.length > TITLE_LIMIT) {
    throw new UsageError(`The title is over ${TITLE_LIMIT} characters.`, 'Move the detail to --description.');
  }
}

export function createIssue(store: Store, { fields, parent, dependencies = [] }: NewIssue): Issue {
  checkTitle(fields.title);
  return store.transaction(() => {
    const now = new Date().toISOString();
    const id = parent ? nextChildId(store, parent) : freshId(store);
    const { title, ...rest } = fields;
    const defaults = { status: 'open', priority: 2, issue_type: 'task' };
    store.insert({ id, title, ...defaults, ...rest, created_at: now, created_by: store.actor, updated_at: now });
    if (parent) addDependency(store, id, parent, 'parent-child');
    for (const dependency of dependencies) addDependency(store, id, dependency.id, dependency.type);
    return store.get(id);
  });
}

/** Ids lengthen as the store grows, so that two clones are unlikely to pick the same one. */
function freshId(store: Store): string {
  const prefix = configuredPrefix(store.dir) ?? prefixFromName(basename(dirname(store.dir)));
  const size = store.db.get<{ size: number }>("SELECT count(*) AS size FROM issues WHERE id NOT LIKE '%.%'")?.size ?? 0;
  let length = 3;
  while (length < 8 && size * size * 50 > 36 ** length) length++;
  for (;;) {
    const hash = Math.floor(Math.random() * 36 ** length).toString(36);
    const id = `${prefix}-${hash.padStart(length, '0')}`;
    if (!store.find(id)) return id;
  }
}

function nextChildId(store: Store, parent: string): string {
  let number = 1;
  while (store.db.get('SELECT 1 FROM issues WHERE id = ?', `${parent}.${number}`)) number++;
  return `${parent}.${number}`;
}
