import type { Command } from 'commander';
import { forget, listMemories, remember } from '../../../beads/memories.ts';
import { primeText } from '../../../beads/prime.ts';
import { indent } from '../../../system/text.ts';
import type { Run, Session } from '../session.ts';

export function addMemoryCommands(program: Command, run: Run): void {
  program.command('prime').description('brief a fresh agent, in under 2 KB').action(run(prime));
  program
    .command('remember <text...>')
    .description('keep a lesson, for `bd prime` to pass on')
    .option('--key <key>', 'name it; a memory of that name is replaced')
    .action(run(keep));
  program.command('memories [text]').description('list the lessons, or those that hold the text').action(run(list));
  program.command('forget <key>').description('drop a lesson').action(run(drop));
}

function prime(session: Session): void {
  const text = primeText(session.store, session.names, session.agent !== undefined);
  session.report({ text }, () => [text]);
}

function keep(session: Session, words: string[], { key }: { key?: string }): void {
  session.requireLiveCaller();
  const memory = remember(session.store, words.join(' '), key);
  session.confirm(memory, () => [`Remembered as ${memory.key}`]);
}

function list(session: Session, text: string | undefined): void {
  const memories = listMemories(session.store, text);
  session.report(memories, () =>
    memories.length > 0
      ? memories.flatMap(({ key, value }) => [key, indent(value)])
      : ['There are none. Add one with: bd remember "<lesson>"'],
  );
}

function drop(session: Session, key: string): void {
  session.requireLiveCaller();
  session.confirm(forget(session.store, key), () => [`Forgot ${key}`]);
}
