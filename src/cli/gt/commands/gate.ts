import type { Command } from 'commander';
import type { Context } from '../../context.ts';

export function addGateCommands(program: Command, _context: Context): void {
  program.commandsGroup('Check and decide:');
}
