import type { Command } from 'commander';
import type { Context } from '../../context.ts';
import { actionsFrom } from '../lazy.ts';

export function addMailCommands(program: Command, context: Context): void {
  const run = actionsFrom(context, () => import('../actions/mail.ts'));
  program.commandsGroup('Check and decide:');
  const mail = program.command('mail').description('what the town has to tell you');
  mail
    .command('inbox [address]')
    .description('list your messages')
    .option('-u, --unread', 'only unread ones')
    .option('--json', 'print JSON')
    .action(run('inbox'));
  mail.command('read <id>').description('read a message').option('--json', 'print JSON').action(run('read'));
  mail
    .command('reply <id>')
    .description('reply; an answer about a stopped issue resumes it')
    .requiredOption('-m, --message <text>')
    .action(run('reply'));
  mail
    .command('send [address]')
    .description('send a message; one to yourself whose subject starts with REFRESH is a handoff')
    .requiredOption('-s, --subject <text>')
    .option('-m, --message <text>', 'the body', '')
    .option('--human', 'to the overseer')
    .option('--self', 'to yourself')
    .action(run('send'));
}
