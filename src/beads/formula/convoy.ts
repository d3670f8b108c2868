// Turns a convoy formula and its inputs into tasks: the legs, then the synthesis.
import { posix } from 'node:path';
import * as z from 'zod';
import { messageOf, UsageError } from '../../system/errors.ts';
import { brokenFormula } from './file.ts';
import { renderGoTemplate } from './go-template.ts';
import type { Formula } from './types.ts';

const names = z.union([z.string().transform((one) => [one]), z.array(z.string())]);
const part = z.looseObject({
  id: z.string(),
  title: z.string().optional(),
  description: z.string().default(''),
  agent: z.string().optional(),
  depends_on: names.optional(),
});

const convoySchema = z.looseObject({
  formula: z.string(),
  legs: z.array(part).min(1, 'it has no [[legs]]'),
  synthesis: part.optional(),
  inputs: z
    .record(
      z.string(),
      z.looseObject({
        description: z.string().optional(),
        type: z.string().optional(),
        required: z.boolean().optional(),
        required_unless: names.optional(),
        default: z.union([z.string(), z.number(), z.boolean()]).transform(String).optional(),
      }),
    )
    .default({}),
  prompts: z.looseObject({ base: z.string().default('{{.leg.description}}') }).prefault({}),
  output: z
    .looseObject({
      directory: z.string().default('.reports/{{.review_id}}'),
      leg_pattern: z.string().default('{{.leg.id}}.md'),
      synthesis: z.string().default('summary.md'),
    })
    .prefault({}),
  presets: z.record(z.string(), z.looseObject({ legs: names })).default({}),
});

export type ConvoyFormula = z.output<typeof convoySchema> & { source: string };

export interface ReportTask {
  id: string;
  title: string;
  prompt: string;
  /** Where its report is written, from the project's root. */
  file: string;
  agent?: string;
  /** The legs whose reports it reads. Only the synthesis has any. */
  after: string[];
}

export function readConvoyFormula(formula: Formula): ConvoyFormula {
  const source = formula.source ?? formula.formula;
  const parsed = convoySchema.safeParse(formula);
  if (parsed.success) return { ...parsed.data, source };
  throw brokenFormula(
    source,
    parsed.error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join('; '),
  );
}

/** The given values over the defaults, checked against what the formula declares. */
export function inputsFor({ formula, inputs }: ConvoyFormula, given: Record<string, string>): Record<string, string> {
  const declared = Object.keys(inputs);
  const stray = Object.keys(given).find((name) => declared.length > 0 && !declared.includes(name));
  if (stray) throw new UsageError(`${formula} has no input "${stray}".`, `Its inputs are: ${declared.join(', ')}.`);
  const defaults = Object.entries(inputs).flatMap(([name, input]) => (input.default ? [[name, input.default]] : []));
  const values: Record<string, string> = { ...Object.fromEntries(defaults), ...given };
  for (const [name, { required, required_unless: others, type }] of Object.entries(inputs)) {
    const enough = [name, ...(others ?? [])];
    if ((required || others) && !enough.some((one) => values[one])) {
      throw new UsageError(
        `${formula} needs a value for ${enough.join(' or ')}.`,
        `Pass ${enough.map((one) => `--set ${one}=…`).join(' or ')}`,
      );
    }
    if (type === 'number' && values[name] && !Number.isFinite(Number(values[name]))) {
      throw new UsageError(`${formula} cannot take "${values[name]}" for ${name}.`, 'Give a number.');
    }
  }
  return values;
}

/** The legs that were named, or those of a preset, or all. */
export function legsFor(
  { formula, legs, presets }: ConvoyFormula,
  choice: { preset?: string; legs?: string[] },
): string[] {
  const { preset } = choice;
  if (preset !== undefined && !Object.hasOwn(presets, preset)) {
    throw new UsageError(
      `${formula} has no preset "${preset}".`,
      `Its presets are: ${Object.keys(presets).join(', ') || 'none'}.`,
    );
  }
  const all = legs.map(({ id }) => id);
  const chosen = [...(presets[preset ?? '']?.legs ?? []), ...(choice.legs ?? [])];
  const stray = chosen.find((id) => !all.includes(id));
  if (stray !== undefined)
    throw new UsageError(`${formula} has no leg "${stray}".`, `Its legs are: ${all.join(', ')}.`);
  return chosen.length > 0 ? all.filter((id) => chosen.includes(id)) : all;
}

export function tasksOf(convoy: ConvoyFormula, chosen: string[], values: Record<string, unknown>): ReportTask[] {
  const { formula, source, legs, synthesis, prompts, output } = convoy;
  const render = (template: string, more: object): string => {
    try {
      return renderGoTemplate(template, { ...values, formula_name: formula, ...more }).trim();
    } catch (error) {
      throw brokenFormula(source, `in a template, ${messageOf(error)}.`);
    }
  };
  const directory = render(output.directory, {});
  const shared = { output: { directory, synthesis: render(output.synthesis, {}) } };
  const fileNamed = (name: string): string => {
    const file = posix.join(directory, name);
    if (!/^\/|\0|(^|\/)(\.\.?|\.git)(\/|$)|\/$/i.test(file)) return file;
    throw brokenFormula(source, `its output, ${file}, is not a file inside the project.`);
  };
  const tasks = legs
    .filter(({ id }) => chosen.includes(id))
    .map((written): ReportTask => {
      const { id, title = id, agent } = written;
      const file = fileNamed(render(output.leg_pattern, { leg: written }));
      const facts = { ...shared, output_path: file, leg: { ...written, title } };
      const leg = { ...facts.leg, description: render(written.description, facts) };
      return { id, title, agent, file, after: [], prompt: render(prompts.base, { ...facts, leg }) };
    });
  if (synthesis) {
    const { id, title = id, agent, description, depends_on: needs = chosen } = synthesis;
    const read = tasks.filter((leg) => needs.includes(leg.id));
    const file = fileNamed(shared.output.synthesis);
    const list = `The reports are in these files:\n${read.map((leg) => `- ${leg.file}`).join('\n')}`;
    const prompt = `${render(description, { ...shared, output_path: file })}\n\n${list}`;
    tasks.push({ id, title, agent, file, after: read.map((leg) => leg.id), prompt });
  }
  if (new Set(tasks.map(({ file }) => file)).size === tasks.length) return tasks;
  throw brokenFormula(source, 'two reports would have one file; put {{.leg.id}} in output.leg_pattern.');
}
