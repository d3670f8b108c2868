import type { Command } from 'commander';
import type { Context } from '../../context.ts';
import { actionsFrom } from '../lazy.ts';

export function addQueueCommands(program: Command, context: Context): void {
  const run = actionsFrom(context, () => import('../actions/queue.ts'));
  program.commandsGroup('Get work done:');
  const queue = program.command('mq').description('the merge queue');
  queue
    .command('list [rig]')
    .description('list the changes that wait to land')
    .option('--json', 'print JSON')
    .action(run('list'));
}
