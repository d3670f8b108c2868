import type { Command } from 'commander';
import type { Context } from '../../context.ts';
import { commaList } from '../../program.ts';
import { actionsFrom } from '../lazy.ts';

export function addConvoyCommands(program: Command, context: Context): void {
  const run = actionsFrom(context, () => import('../actions/convoy.ts'));
  program.commandsGroup('Get work done:');
  const convoy = program.command('convoy').description('follow a batch of issues, across rigs');
  convoy
    .command('create <name> [ids...]')
    .description('make a convoy; it closes when all its issues have')
    .option('--notify <addresses>', 'who gets mail then, beside the overseer', commaList)
    .option('--json', 'print JSON')
    .action(run('create'));
  convoy.command('add <convoy> <ids...>').description('add issues to a convoy').action(run('add'));
  convoy
    .command('status [convoy]')
    .description("show each issue's state, worker and cost, and what it waits for")
    .action(run('status'));
  convoy
    .command('list')
    .description('list the open convoys')
    .option('--all', 'closed ones too')
    .action(actionsFrom(context, () => import('../actions/convoy-list.ts'))('list'));
  convoy
    .command('close <convoy>')
    .description('stop following a convoy; its work goes on')
    .option('-r, --reason <text>', 'for the record')
    .action(run('close'));
}
