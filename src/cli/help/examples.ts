import type { Command } from 'commander';
import { readTemplate } from '../../system/installation.ts';
import { defaultSubcommand, subcommandNamed } from '../command-tree.ts';

/** The command that these words run, and the words that are left for it. */
export function commandFor(program: Command, words: string[]): { command: Command; rest: string[] } {
  const named = subcommandNamed(program, words[0]);
  if (named) return commandFor(named, words.slice(1));
  const usual = defaultSubcommand(program);
  return usual ? commandFor(usual, words) : { command: program, rest: words };
}

function rootOf(command: Command): Command {
  return command.parent ? rootOf(command.parent) : command;
}

function isWithin(command: Command | null, group: Command): boolean {
  return command !== null && (command === group || isWithin(command.parent, group));
}

/** The examples of a command, or of all the commands of a group. */
export function examplesOf(command: Command): string[] {
  const program = rootOf(command);
  return readTemplate('examples.txt')
    .split('\n')
    .filter((line) => {
      const [name, ...words] = line.split(' ');
      return name === program.name() && isWithin(commandFor(program, words).command, command);
    });
}

export function examplesHelp(command: Command): string {
  if (!command.parent) return `\nEach command has its options and an example in: ${command.name()} <command> --help`;
  const examples = examplesOf(command).slice(0, 4);
  return examples.length > 0
    ? `\nExample${examples.length > 1 ? 's' : ''}:\n${examples.map((line) => `  ${line}`).join('\n')}`
    : '';
}
