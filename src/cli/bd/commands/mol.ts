import type { Command } from 'commander';
import { type MoleculeProgress, moleculesOf, progressOf } from '../../../beads/molecule.ts';
import { type Context, table } from '../../context.ts';
import { withStore } from '../session.ts';

function progressJson({ root, steps, current, next, completed }: MoleculeProgress): object {
  return {
    molecule_id: root.id,
    molecule_title: root.title,
    current_step: current,
    next_step: next,
    steps: steps.map((issue) => ({
      issue,
      status: issue.skipped ? 'skipped' : issue.status,
      is_current: issue === current,
    })),
    completed,
    total: steps.length,
  };
}

function progressLines({ root, steps, current, completed }: MoleculeProgress): string[] {
  const rows = steps.map((step) => [
    step === current ? '→' : ' ',
    step.id,
    step.skipped ? 'skipped' : step.status,
    step.title,
  ]);
  const advice = current ? ['', current.description ?? '', `When that is done: bd close ${current.id} --continue`] : [];
  return [`${root.id}  ${root.title}  (${completed} of ${steps.length} steps closed)`, ...table(rows), ...advice];
}

export function addMoleculeCommands(program: Command, context: Context): void {
  program
    .command('mol')
    .description('molecules: workflows poured as issues')
    .command('current [id]')
    .description('show where a molecule stands (default: yours)')
    .option('--for <agent>', "another agent's molecules")
    .action((id: string | undefined, options: { for?: string }, command: Command) =>
      withStore(context, command, ({ store, report }) => {
        const names = options.for ? [options.for] : [store.actor, context.env.BEADS_AGENT_NAME ?? store.actor];
        const roots = id ? [id] : moleculesOf(store, names).map((root) => root.id);
        const molecules = roots.map((root) => progressOf(store, root));
        report(molecules.map(progressJson), () =>
          molecules.length > 0 ? molecules.flatMap(progressLines) : [`${names[0]} has no molecule in progress.`],
        );
      }),
    );
}
