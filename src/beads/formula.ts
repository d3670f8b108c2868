import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { UserError } from '../system/errors.ts';
import { templatePath } from '../system/installation.ts';
import { faultIn } from './formula/check.ts';
import { advise, expand, expansionFor, flatten } from './formula/compose.ts';
import { brokenFormula, type FormulaFile, readFormulaFile } from './formula/file.ts';
import { type Formula, STEP_LIMIT, type Step } from './formula/types.ts';

export type { Formula, Step };

const SUFFIX = '.formula.toml';
const EXTENDS_LIMIT = 16;

function foldersOf(beadsDirs: string[]): string[] {
  return [...beadsDirs.map((dir) => join(dir, 'formulas')), templatePath('formulas')];
}

function filesIn(folders: string[]): string[] {
  return folders.filter(existsSync).flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
}

/** The names of the formulas in these `.beads` folders, and of the built-in ones. */
export function formulaNames(beadsDirs: string[]): string[] {
  const files = filesIn(foldersOf(beadsDirs)).filter((file) => file.endsWith(SUFFIX));
  return [...new Set(files.map((file) => basename(file, SUFFIX)))].sort();
}

/** Finds a formula in these `.beads` folders, and then among the built-in ones. */
export function loadFormula(name: string, beadsDirs: string[]): Formula {
  const folders = foldersOf(beadsDirs);
  const files = new Map<string, FormulaFile>();
  const find: Finder = (wanted, from) => {
    const paths = /^[^/\\\0]+$/.test(wanted) ? folders.map((folder) => join(folder, wanted + SUFFIX)) : [];
    const path = paths.find((candidate) => existsSync(candidate));
    if (path) return files.get(path) ?? (files.set(path, readFormulaFile(path)).get(path) as FormulaFile);
    if (from) throw brokenFormula(from.source, `it uses "${wanted}", and there is no such formula.`);
    const misnamed = filesIn(folders).find((file) => basename(file).startsWith(`${wanted}.`));
    throw new UserError(
      `There is no formula "${wanted}".${misnamed ? ` ${misnamed} is not read: a formula is TOML, and its name ends in ${SUFFIX}.` : ''}`,
      `Put ${wanted}${SUFFIX} in ${folders[0]}, or see: bd formula list`,
    );
  };
  return resolve(find(name), find);
}

type Finder = (name: string, from?: FormulaFile) => FormulaFile;

/** A formula and all that it extends, ancestors first and each once. */
function lineageOf(file: FormulaFile, find: Finder): FormulaFile[] {
  const lineage = new Set<FormulaFile>();
  const visit = (current: FormulaFile, trail: FormulaFile[]): void => {
    const names = [...trail, current].map(({ formula }) => formula).join(' → ');
    if (trail.includes(current)) throw brokenFormula(file.source, `it extends itself: ${names}.`);
    if (trail.length > EXTENDS_LIMIT) throw brokenFormula(file.source, `it extends more than ${EXTENDS_LIMIT} deep.`);
    if (lineage.has(current)) return;
    for (const parent of current.extends) visit(find(parent, current), [...trail, current]);
    lineage.add(current);
  };
  visit(file, []);
  return [...lineage];
}

function typeOf(file: FormulaFile): string {
  if (file.type || file.steps.length > 0) return file.type ?? 'workflow';
  const kinds = { expansion: file.template, aspect: file.advice, convoy: file.legs };
  return Object.entries(kinds).find(([, parts]) => parts.length > 0)?.[0] ?? 'workflow';
}

function ownSteps(file: FormulaFile): Step[] {
  const type = typeOf(file);
  if (type === 'expansion')
    return expansionFor(file, { id: 'main', title: file.formula, description: file.description });
  if (type !== 'convoy') return flatten(file.steps);
  const allLegs = file.legs.map(({ id }) => id);
  return flatten([...file.legs, ...(file.synthesis ? [{ depends_on: allLegs, ...file.synthesis }] : [])]);
}

function resolve(file: FormulaFile, find: Finder): Formula {
  const lineage = lineageOf(file, find);
  const inherited = new Map<string, Step>();
  for (const member of lineage) {
    const own = ownSteps(member);
    const ids = new Set<string>();
    for (const step of own) {
      if (ids.has(step.id)) throw brokenFormula(member.source, `step "${step.id}": two steps have this id.`);
      ids.add(step.id);
      inherited.set(step.id, { ...step, parent: step.parent ?? inherited.get(step.id)?.parent });
    }
  }
  let steps = [...inherited.values()];
  const used: FormulaFile[] = [];
  const use = (name: string, type: string, from: FormulaFile): FormulaFile => {
    if (steps.length > STEP_LIMIT) throw brokenFormula(file.source, `it has more than ${STEP_LIMIT} steps.`);
    const found = find(name, from);
    if (typeOf(found) !== type || (type === 'expansion' && found.template.length === 0)) {
      throw brokenFormula(from.source, `it uses "${name}" as an ${type}, which it is not.`);
    }
    used.push(found);
    return found;
  };
  for (const member of lineage) {
    for (const rule of member.compose.expand) {
      const target = steps.find(({ id }) => id === rule.target);
      if (!target)
        throw brokenFormula(member.source, `step "${rule.target}": it is to be expanded, and there is no such step.`);
      steps = expand(steps, target, use(rule.with, 'expansion', member));
    }
  }
  const aspects = new Map(lineage.flatMap((member) => member.compose.aspects.map((name) => [name, member] as const)));
  for (const [name, member] of aspects) steps = advise(steps, use(name, 'aspect', member));

  const type = typeOf(file);
  const fault = type !== 'aspect' && steps.length === 0 ? 'it has no steps; add a [[steps]] table.' : faultIn(steps);
  if (fault) throw brokenFormula(file.source, fault);
  const vars = Object.fromEntries([...used, ...lineage].flatMap((member) => Object.entries(member.vars)));
  return { ...file, type, vars, steps };
}
