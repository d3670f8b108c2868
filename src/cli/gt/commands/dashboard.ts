import { type Command, InvalidArgumentError } from 'commander';
import type { Context } from '../../context.ts';
import { actionsFrom } from '../lazy.ts';

function portNumber(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError('Expected a port, up to 65535.');
  return Number(text);
}

export function addDashboardCommand(program: Command, context: Context): void {
  program
    .command('dashboard')
    .description('serve a live web page of the town, on this machine only')
    .option('--port <number>', 'listen on this port (default: any that is free)', portNumber)
    .option('--open', 'open it in your browser')
    .action(actionsFrom(context, () => import('../actions/dashboard.ts'))('dashboard'));
}
