import type { Command } from 'commander';
import type { Context } from '../../context.ts';
import { nonNegativeNumber, variable } from '../../program.ts';
import { actionsFrom } from '../lazy.ts';

export function addWorkCommands(program: Command, context: Context): void {
  program.commandsGroup('Get work done:');
  program
    .command('sling <ids...>')
    .usage('[options] <id>... [<rig>]')
    .description('hand issues to agents; starts the daemon if it is down')
    .option('--agent <name>', "the agent to use (default: the rig's)")
    .option('--formula <name>', 'the workflow to follow (default: mol-polecat-work)')
    .option('--var <name=value>', "a variable of the formula's; repeat it for several", variable)
    .option('--no-merge', 'check the work and keep its branch, but do not land it')
    .option('--json', 'print JSON')
    .action(actionsFrom(context, () => import('../actions/sling.ts'))('slingIssues'));
  program
    .command('wait <ids...>')
    .description('wait for issues or convoys to land: exit 0 landed, 1 stopped, 2 needs a person, 124 timed out')
    .option('--timeout <seconds>', 'give up after this long', nonNegativeNumber)
    .option('--json', 'print the outcomes as JSON')
    .action(actionsFrom(context, () => import('../actions/wait.ts'))('wait'));
}
