import { type Command, Option } from 'commander';
import { insertStep, type NewStep } from '../../../beads/insert-step.ts';
import { type MoleculeProgress, moleculeAround, moleculesOf, progressOf } from '../../../beads/molecule.ts';
import { burnMolecule, requireMolecule, type SquashOptions, squashMolecule } from '../../../beads/wisps.ts';
import { oneLine, plural } from '../../../system/text.ts';
import { table } from '../../context.ts';
import { variable } from '../../program.ts';
import { issueJson } from '../json.ts';
import type { Run, Session } from '../session.ts';
import type { PourOptions } from './formula.ts';

// Reading a formula takes libraries that no other command should wait for.
const formulas = (): Promise<typeof import('./formula.ts')> => import('./formula.ts');

export function addMoleculeCommands(program: Command, run: Run): void {
  const formula = program.command('formula').description('workflow templates');
  formula
    .command('list')
    .description('list the formulas that can be used here')
    .action(run(async (session) => (await formulas()).list(session)));
  formula
    .command('show <name>')
    .description('show a formula, with its steps worked out')
    .action(run(async (session, name: string) => (await formulas()).show(session, name)));

  const mol = program.command('mol').description('molecules: formulas poured as issues');
  for (const [verb, what] of [
    ['pour', "make a formula's steps into issues"],
    ['wisp', 'pour a molecule that is never exported'],
  ]) {
    mol
      .command(`${verb} <formula>`)
      .description(what ?? '')
      .option('--var <name=value>', 'repeat for each variable', variable)
      .option('-a, --assignee <name>')
      .option('--dry-run', 'only list the steps')
      .action(
        run(async (session, name: string, options: PourOptions) =>
          (await formulas()).pourNamed(session, name, options, verb === 'wisp'),
        ),
      );
  }
  mol
    .command('current [id]')
    .description('show where a molecule stands (default: yours)')
    .option('--for <agent>', "another agent's molecules")
    .action(run(current));
  mol
    .command('insert <molecule> <title>')
    .description('add a step to a running molecule')
    .requiredOption('-r, --reason <text>', 'why it is needed')
    .option('-d, --description <text>')
    .option('--after <step>', '(default: the step in progress, or else the last)')
    .addOption(new Option('--before <step>').conflicts('after'))
    .action(run(insert));
  mol
    .command('squash <id>')
    .description("replace a molecule's steps with one closed digest")
    .option('--summary <text>', "the digest's text (default: each step and how it ended)")
    .option('--keep-children')
    .action(run(squash));
  mol
    .command('burn <id>')
    .description('delete a molecule, with no digest')
    .option('-f, --force', 'do it; without this, only say what would go')
    .action(run(burn));
}

function progressJson({ root, steps, current: now, next, completed }: MoleculeProgress): object {
  return {
    molecule_id: root.id,
    molecule_title: root.title,
    current_step: now && issueJson(now),
    next_step: next && issueJson(next),
    steps: steps.map((step) => ({
      issue: issueJson(step),
      status: step.skipped ? 'skipped' : step.status,
      is_current: step === now,
    })),
    completed,
    total: steps.length,
  };
}

function progressLines({ root, steps, current: now, next, completed }: MoleculeProgress): string[] {
  const rows = steps.map((step) => [
    step === now ? '→' : ' ',
    step.id,
    step.skipped ? 'skipped' : step.status,
    oneLine(step.title),
  ]);
  const step = now ?? next;
  const advice = step
    ? [
        '',
        ...(now ? [] : [`Next: ${step.id}  ${oneLine(step.title)}`]),
        step.description ?? '',
        `When that is done: bd close ${step.id} --continue`,
      ]
    : [];
  return [
    `${root.id}  ${oneLine(root.title)}  (${completed} of ${steps.length} steps closed)`,
    ...table(rows),
    ...advice,
  ];
}

function current(session: Session, reference: string | undefined, options: { for?: string }): void {
  const held = reference === undefined ? undefined : session.resolve(reference);
  const store = held?.store ?? session.store;
  const roots = held
    ? [moleculeAround(store, held.issue) ?? held.issue]
    : moleculesOf(store, options.for ? [options.for] : session.names);
  const molecules = roots.map(({ id }) => progressOf(store, id));
  session.report(molecules.map(progressJson), () =>
    molecules.length > 0
      ? molecules.flatMap(progressLines)
      : ['No molecule is in hand. See them all with: bd list -t molecule'],
  );
}

function insert(session: Session, reference: string, title: string, options: Omit<NewStep, 'title'>): void {
  const { store, issue } = session.resolve(reference);
  const step = insertStep(store, requireMolecule(store, issue.id).root.id, { ...options, title });
  session.confirm(issueJson(step), () => [`Inserted ${step.id}: ${oneLine(step.title)}`]);
}

function squash(session: Session, reference: string, options: SquashOptions): void {
  const { store, issue } = session.resolve(reference);
  const { id } = squashMolecule(store, issue.id, options);
  session.confirm({ molecule_id: issue.id, digest_id: id }, () => [`Squashed ${issue.id} to the digest ${id}`]);
}

function burn(session: Session, reference: string, { force }: { force?: boolean }): void {
  const { store, issue } = session.resolve(reference);
  const steps = plural(requireMolecule(store, issue.id).steps.length, 'step');
  const result = { molecule_id: issue.id, deleted_ids: force ? burnMolecule(store, issue.id) : [] };
  if (force) session.confirm(result, () => [`Burned ${issue.id} and its ${steps}`]);
  else session.report(result, () => [`This would delete ${issue.id} and its ${steps}. To go ahead, add --force.`]);
}
