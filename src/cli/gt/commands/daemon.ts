import type { Command } from 'commander';
import type { Context } from '../../context.ts';
import { actionsFrom } from '../lazy.ts';

export function addDaemonCommands(program: Command, context: Context): void {
  const run = actionsFrom(context, () => import('../actions/daemon.ts'));
  program.commandsGroup('Run the town:');
  program.command('up').description('start the daemon, with this environment').action(run('up'));
  program.command('down').description('stop the daemon and every agent; all work is kept').action(run('down'));
  program.command('ps').description("list the town's processes").option('--json', 'print JSON').action(run('ps'));
}
