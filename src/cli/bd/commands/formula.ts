import { join } from 'node:path';
import { editIssue } from '../../../beads/edit.ts';
import { namesUsed } from '../../../beads/formula/vars.ts';
import { type Formula, formulaNames, loadFormula, type Step } from '../../../beads/formula.ts';
import { planPour, pour } from '../../../beads/pour.ts';
import { messageOf } from '../../../system/errors.ts';
import { findUpward } from '../../../system/files.ts';
import { clip, firstLine, indent, oneLine, plural } from '../../../system/text.ts';
import { townPaths } from '../../../town/paths.ts';
import { table } from '../../context.ts';
import type { Session } from '../session.ts';

export interface PourOptions {
  var?: Record<string, string>;
  assignee?: string;
  dryRun?: boolean;
}

/** The store's, the checkout's, the user's and the town's. */
function searchPath({ location, cwd, env }: Session): string[] {
  const holders = [findUpward(cwd, '.git'), env.HOME].flatMap((folder) => (folder ? join(folder, '.beads') : []));
  return [...new Set([location.dir, ...holders, ...(location.town ? [townPaths(location.town).beads] : [])])];
}

function stepRows(steps: Step[]): string[] {
  const rows = steps.map(({ id, title, needs = [], parent, gate }) => {
    const facts = [
      parent && `in ${parent}`,
      needs.length > 0 && `needs ${needs.join(', ')}`,
      gate && `gate ${gate.type}`,
    ];
    const note = facts.filter(Boolean).join('; ');
    return [id, `${oneLine(title)}${note ? `  (${note})` : ''}`];
  });
  return table(rows).map((row) => indent(row));
}

/** One broken formula is reported, and does not hide the others. */
export function list(session: Session): void {
  const dirs = searchPath(session);
  const formulas = formulaNames(dirs).flatMap((name) => {
    try {
      const { type = '', description = '', source, steps, vars = {} } = loadFormula(name, dirs);
      return {
        name,
        type,
        description: firstLine(description),
        source,
        steps: steps.length,
        vars: Object.keys(vars).length,
      };
    } catch (error) {
      session.notify([messageOf(error)]);
      return [];
    }
  });
  session.report(formulas, () =>
    table(formulas.map((one) => [one.name, one.type, plural(one.steps, 'step'), clip(one.description, 80)])),
  );
}

export function show(session: Session, name: string): void {
  const formula = loadFormula(name, searchPath(session));
  const vars = Object.entries(formula.vars ?? {}).map(([key, { default: value, required, description = '' }]) => [
    key,
    value === undefined ? (required ? 'required' : '') : `default: ${JSON.stringify(value)}`,
    oneLine(description),
  ]);
  session.report(formula, () => [
    `${formula.formula} (${formula.type}), from ${formula.source}`,
    ...(formula.description ? [firstLine(formula.description)] : []),
    ...(vars.length > 0 ? ['', 'Variables', ...table(vars).map((row) => indent(row))] : []),
    '',
    plural(formula.steps.length, 'step'),
    ...stepRows(formula.steps),
  ]);
}

/** A misspelt variable would otherwise leave its default in force without a word. */
function strangers(formula: Formula, vars: Record<string, string>): string[] {
  const known = new Set(['title', ...Object.keys(formula.vars ?? {}), ...namesUsed(formula)]);
  return Object.keys(vars).filter((name) => !known.has(name));
}

export function pourNamed(session: Session, name: string, options: PourOptions, ephemeral: boolean): void {
  const formula = loadFormula(name, searchPath(session));
  const vars = options.var ?? {};
  const phase = ephemeral ? 'vapor' : 'liquid';
  session.notify(strangers(formula, vars).map((key) => `${name} has no variable ${key}, so it is not used.`));
  if (options.dryRun) {
    const steps = planPour(formula, vars);
    session.report({ dry_run: true, phase, steps }, () => [
      `This would pour ${plural(steps.length, 'step')}:`,
      ...stepRows(steps),
    ]);
    return;
  }
  const { store } = session;
  const { root, ids } = store.transaction(() => {
    const poured = pour(store, formula, vars, ephemeral ? { ephemeral } : {});
    if (options.assignee) editIssue(store, poured.root.id, { fields: { assignee: options.assignee } });
    return poured;
  });
  const mapping = {
    [formula.formula]: root.id,
    ...Object.fromEntries([...ids].map(([step, id]) => [`${formula.formula}.${step}`, id])),
  };
  session.confirm({ new_epic_id: root.id, id_mapping: mapping, created: ids.size + 1, phase }, () => [
    `Poured ${root.id}: ${oneLine(root.title)}, with ${plural(ids.size, 'step')}${ephemeral ? ', as a wisp' : ''}.`,
    `Next: bd mol current ${root.id}`,
  ]);
}
