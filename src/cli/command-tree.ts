import type { Command } from 'commander';

/** As they are typed: `gt rig add`. */
export function wordsOf(command: Command): string {
  return command.parent ? `${wordsOf(command.parent)} ${command.name()}` : command.name();
}

export function subcommandNamed(command: Command, word: string | undefined): Command | undefined {
  return command.commands.find((child) => child.name() === word || child.aliases().includes(word ?? ''));
}

/** The one that runs when none is named. Commander has no public way to ask. */
export function defaultSubcommand(command: Command): Command | undefined {
  return subcommandNamed(command, (command as unknown as { _defaultCommandName?: string })._defaultCommandName);
}

export function visibleSubcommands(command: Command): Command[] {
  return command
    .createHelp()
    .visibleCommands(command)
    .filter((child) => command.commands.includes(child));
}

/** Calls `prepare` on each command below this one as it is chosen. The whole tree would take too long at every start. */
export function onChosen(command: Command, prepare: (chosen: Command) => void): Command {
  return command.hook('preSubcommand', (_parent, chosen) => prepare(onChosen(chosen, prepare)));
}
