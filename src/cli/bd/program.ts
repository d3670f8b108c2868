import type { Command } from 'commander';
import type { Context } from '../context.ts';
import { newProgram } from '../program.ts';
import { addEditingCommands } from './commands/edit.ts';
import { addInitCommand } from './commands/init.ts';
import { addMoleculeCommands } from './commands/mol.ts';
import { addReadingCommands } from './commands/read.ts';

export function buildBd(context: Context): Command {
  const program = newProgram('bd', 'An issue tracker that lives in your repository.', context)
    .option('--json', 'print JSON')
    .option('--actor <name>', 'who is acting');
  for (const add of [addInitCommand, addEditingCommands, addReadingCommands, addMoleculeCommands])
    add(program, context);
  return program;
}
