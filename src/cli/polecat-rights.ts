import type { Command } from 'commander';
import { UserError } from '../system/errors.ts';

/** What a sandboxed polecat's runner will do for it. A command that is not named here is refused. */
const COMMANDS: Record<string, string[]> = {
  gt: [
    ...['prime', 'hook', 'done', 'handoff', 'whoami', 'why', 'version', 'escalate raise', 'escalate list'],
    ...['send', 'inbox', 'read', 'reply', 'thread', 'archive', 'check'].map((name) => `mail ${name}`),
  ],
  bd: [
    ...['ready', 'list', 'search', 'blocked', 'count', 'stats', 'show', 'history', 'epic status', 'dep cycles'],
    ...['where', 'info', 'version', 'prime', 'formula list', 'formula show', 'label list', 'label list-all'],
    ...['create', 'q', 'dep add', 'dep remove', 'dep tree', 'dep list', 'update', 'close', 'reopen', 'note'],
    ...['comments', 'comments add', 'label add', 'label remove', 'remember', 'memories'],
    ...['mol current', 'mol show', 'mol progress', 'mol insert'],
  ],
};

/** Each would change who is acting, or which store is used. */
const REFUSED_OPTIONS = ['actor', 'db', 'directory'];

export function isRelayed(env: NodeJS.ProcessEnv): boolean {
  return env.GT_RELAYED !== undefined;
}

export function requirePolecatsCommand(command: Command): void {
  const names: string[] = [];
  for (let level: Command | null = command; level; level = level.parent) names.unshift(level.name());
  const [program = '', ...rest] = names;
  if (!COMMANDS[program]?.includes(rest.join(' '))) {
    throw new UserError(`A polecat cannot run \`${names.join(' ')}\`.`, 'See what you can do with: gt prime');
  }
  const options = command.optsWithGlobals();
  const refused = REFUSED_OPTIONS.find((name) => options[name] !== undefined);
  if (refused) throw new UserError(`A polecat cannot pass --${refused}.`, 'Leave it out.');
}
