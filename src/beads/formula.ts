import { join } from 'node:path';
import { parse } from 'smol-toml';
import * as z from 'zod';
import { messageOf, UserError } from '../system/errors.ts';
import { readTextIfPresent } from '../system/files.ts';
import { templatePath } from '../system/installation.ts';

const formulaSchema = z.looseObject({
  formula: z.string(),
  description: z.string().default(''),
  steps: z.array(
    z.looseObject({
      id: z.string(),
      title: z.string(),
      description: z.string().default(''),
      needs: z.array(z.string()).default([]),
    }),
  ),
});

export type Formula = z.infer<typeof formulaSchema>;

/** Finds a formula in these `.beads` folders, and then among the built-in ones. */
export function loadFormula(name: string, beadsDirs: string[]): Formula {
  const folders = [...beadsDirs.map((dir) => join(dir, 'formulas')), templatePath('formulas')];
  for (const folder of /^[\w.-]+$/.test(name) ? folders : []) {
    const path = join(folder, `${name}.formula.toml`);
    const text = readTextIfPresent(path);
    if (text === undefined) continue;
    try {
      return formulaSchema.parse(parse(text));
    } catch (error) {
      const cause = error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
      throw new UserError(`${path} is not a valid formula: ${cause}`, 'Fix the file and try again.');
    }
  }
  throw new UserError(`There is no formula "${name}".`, `Put ${name}.formula.toml in ${folders[0]}.`);
}
