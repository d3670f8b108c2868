import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { parse, TomlError } from 'smol-toml';
import * as z from 'zod';
import { messageOf, UserError } from '../../system/errors.ts';
import { asUtf8 } from '../../system/files.ts';
import { clip, firstLine, oneLine } from '../../system/text.ts';
import { priorityFrom } from '../issue.ts';
import { DEPTH_LIMIT, isObject, nestsTooDeep } from '../record.ts';

const SIZE_LIMIT = 1024 * 1024;

const word = z.string().trim().min(1, 'must not be empty');
const words = z.union([word.transform((one) => [one]), z.array(word)], 'expected a list of names');
const scalar = z.union([z.string(), z.number(), z.boolean()], 'expected text').transform(String);
const priority = z.unknown().transform(priorityFrom).pipe(z.number('expected 0 to 4, or P0 to P4'));

function isPattern(pattern: string): boolean {
  try {
    return new RegExp(pattern) instanceof RegExp;
  } catch {
    return false;
  }
}

const stepFields = z.looseObject({
  id: word,
  title: z.string().optional(),
  description: z.string().optional(),
  needs: words.optional(),
  depends_on: words.optional(),
  type: word.toLowerCase().optional(),
  priority: priority.optional(),
  labels: words.optional(),
  assignee: z.string().optional(),
  acceptance: z.string().optional(),
  gate: z.looseObject({ type: word, id: scalar.optional(), timeout: scalar.optional() }).optional(),
  check: word.optional(),
  agent: word.optional(),
  fresh: z.boolean().optional(),
  checkpoint: z.boolean().optional(),
});

export type WrittenStep = z.output<typeof stepFields> & { children?: WrittenStep[] };

const STEP_KEYS = [...Object.keys(stepFields.shape), 'children'];

/** Unknown keys are allowed, so a slip such as `Needs` or `checks` would drop a rule without a word. */
function refuseSlips(written: object, context: z.RefinementCtx): void {
  const stem = (key: string): string => key.toLowerCase().replace(/[-_]|s$/g, '');
  for (const key of Object.keys(written)) {
    const meant = STEP_KEYS.find((known) => stem(known) === stem(key));
    if (meant && meant !== key) context.addIssue({ code: 'custom', path: [key], message: `write it as ${meant}` });
  }
}

const step: z.ZodType<WrittenStep> = stepFields
  .extend({ children: z.lazy(() => z.array(step)).optional() })
  .superRefine(refuseSlips);
const steps = z.array(step).default([]);

const variable = z.preprocess(
  (value) => (isObject(value) ? value : { default: value }),
  z.looseObject({
    description: z.string().optional(),
    required: z.boolean().optional(),
    default: scalar.optional(),
    enum: z.array(scalar).optional(),
    pattern: z.string().refine(isPattern, 'is not a regular expression').optional(),
  }),
);

const fileSchema = z.looseObject({
  formula: z.string('expected a line such as formula = "release"').pipe(word),
  description: z.string().default(''),
  type: word
    .toLowerCase()
    .pipe(z.enum(['workflow', 'expansion', 'aspect', 'convoy']))
    .optional(),
  extends: words.default([]),
  vars: z.record(z.string(), variable).default({}),
  steps,
  template: steps,
  legs: steps,
  synthesis: stepFields.extend({ id: word.default('synthesis') }).optional(),
  advice: z
    .array(
      z.looseObject({
        target: word,
        before: step.optional(),
        after: step.optional(),
        around: z.looseObject({ before: steps, after: steps }).optional(),
      }),
    )
    .default([]),
  compose: z
    .looseObject({
      expand: z.array(z.looseObject({ target: word, with: word })).default([]),
      aspects: words.default([]),
    })
    .prefault({}),
});

/** A formula as it is written, before anything is worked in. */
export type FormulaFile = z.output<typeof fileSchema> & { source: string };

export function brokenFormula(source: string, cause: string): UserError {
  return new UserError(`${source} is not a valid formula: ${cause}`, 'Fix the file and try again.');
}

export function readFormulaFile(source: string): FormulaFile {
  const raw = readToml(source);
  const parsed = fileSchema.safeParse(raw);
  if (parsed.success) return { ...parsed.data, source };
  const causes = parsed.error.issues.slice(0, 5).map(({ path, message }) => `${describePath(raw, path)}: ${message}`);
  throw brokenFormula(source, causes.join('; '));
}

function readToml(source: string): unknown {
  if (statSync(source).size > SIZE_LIMIT) throw brokenFormula(source, 'it is over 1 MiB.');
  const bytes = asUtf8(readFileSync(source));
  if (!isUtf8(bytes)) throw brokenFormula(source, 'it is not UTF-8; save it as UTF-8.');
  const text = bytes.toString().replace(/\r\n?/g, '\n');
  let raw: unknown;
  try {
    raw = parse(text);
  } catch (error) {
    throw brokenFormula(source, describeSyntaxError(text, error));
  }
  if (nestsTooDeep(raw)) throw brokenFormula(source, `it nests more than ${DEPTH_LIMIT} deep.`);
  return raw;
}

function describeSyntaxError(text: string, error: unknown): string {
  const said = firstLine(messageOf(error));
  if (!(error instanceof TomlError)) return said;
  const line = text.split('\n')[error.line - 1] ?? '';
  const unseen = line.includes('\u00a0') ? ' It has a no-break space, which TOML does not take for a space.' : '';
  return `line ${error.line} (${clip(oneLine(line), 60)}): ${said}.${unseen}`;
}

/** Names the step at fault by its id, which is easier to find than its number. */
function describePath(raw: unknown, path: PropertyKey[]): string {
  let parts: string[] = [];
  let value = raw;
  for (const key of path) {
    value = (value as Record<PropertyKey, unknown> | undefined)?.[key];
    if (typeof key !== 'number') parts.push(String(key));
    else if (isObject(value) && typeof value.id === 'string') parts = [`step "${value.id}"`];
    else parts.push(`number ${key + 1}`);
  }
  return parts.join(', ');
}
