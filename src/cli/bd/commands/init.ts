import { basename, join } from 'node:path';
import type { Command } from 'commander';
import { writeExport } from '../../../beads/export.ts';
import { checkPrefix, configuredPrefix, initBeadsDir, prefixFromName } from '../../../beads/init.ts';
import { Store } from '../../../beads/store.ts';
import { type Context, report } from '../../context.ts';

export function addInitCommand(program: Command, context: Context): void {
  program
    .command('init')
    .description('start tracking issues in this folder')
    .option('-p, --prefix <prefix>', "what ids start with (default: the folder's name)")
    .action((options: { prefix?: string }) => {
      const path = join(context.cwd, '.beads');
      const prefix = checkPrefix(options.prefix ?? configuredPrefix(path) ?? prefixFromName(basename(context.cwd)));
      initBeadsDir(path, prefix);
      const store = new Store(path, { actor: 'init' });
      writeExport(store);
      store.close();
      report(context, program.opts().json, { path, prefix }, () => [
        `Issues are kept in ${path}, with ids such as ${prefix}-a1b.`,
        'Next: bd create "What needs doing"',
      ]);
    });
}
