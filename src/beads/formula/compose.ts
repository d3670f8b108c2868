import type { FormulaFile, WrittenStep } from './file.ts';
import type { Step } from './types.ts';

/** Nested steps as one list, each parent before its children. */
export function flatten(written: WrittenStep[], parent?: string): Step[] {
  return written.flatMap(({ children = [], depends_on: dependsOn = [], needs = [], ...step }) => [
    { ...step, title: step.title?.trim() || step.id, needs: [...new Set([...needs, ...dependsOn])], parent },
    ...flatten(children, step.id),
  ]);
}

/** Applies `change` to every text in a value, at any depth. */
function mapText<Value>(value: Value, change: (text: string) => string): Value {
  if (typeof value === 'string') return change(value) as Value;
  if (Array.isArray(value)) return value.map((inner: unknown) => mapText(inner, change)) as Value;
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, mapText(inner, change)])) as Value;
}

/** Steps made for a target, with `{name}`, `{name.id}`, `{name.title}` and `{name.description}` filled from it. */
function instantiate(written: WrittenStep[], name: string, target: Step): Step[] {
  const placeholder = new RegExp(`(?<!\\{)\\{${name}(?:\\.(id|title|description))?\\}`, 'g');
  const fill = (text: string): string =>
    text.replace(placeholder, (_whole, field: 'id' | 'title' | 'description' = 'id') => target[field] ?? '');
  return flatten(mapText(written, fill), target.parent);
}

export function expansionFor(expansion: FormulaFile, target: Step): Step[] {
  return instantiate(expansion.template, 'target', target);
}

/** Replaces a step with an expansion's steps. What the step asked for at its start goes to the first, and at its end to the last. */
export function expand(steps: Step[], target: Step, expansion: FormulaFile): Step[] {
  const made = expansionFor(expansion, target);
  const ids = new Set(made.map(({ id }) => id));
  const last = made.findLast(({ parent }) => parent === target.parent) as Step;
  for (const step of made) {
    step.agent ??= target.agent;
    if (step.parent !== target.parent || step.needs?.some((need) => ids.has(need))) continue;
    step.needs = [...(target.needs ?? []), ...(step.needs ?? [])];
    step.gate ??= target.gate;
    step.fresh ??= target.fresh;
  }
  last.check ??= target.check;
  last.checkpoint ??= target.checkpoint;
  const swap = (id: string): string => (id === target.id ? last.id : id);
  return steps.flatMap((step) =>
    step === target ? made : { ...step, needs: step.needs?.map(swap), parent: step.parent && swap(step.parent) },
  );
}

function matches(glob: string, id: string): boolean {
  const source = glob
    .replace(/[.+^${}()|[\]\\]/g, '\\$&')
    .replace(/\*+/g, '.*')
    .replaceAll('?', '.');
  return new RegExp(`^${source}$`).test(id);
}

/** Adds an aspect's steps around those that it targets. Nothing else is rewired, and its own steps get no advice. */
export function advise(steps: Step[], aspect: FormulaFile): Step[] {
  return steps.flatMap((step) => {
    const advice = aspect.advice.filter(({ target }) => matches(target, step.id));
    const made = (side: 'before' | 'after'): Step[] =>
      instantiate(
        advice.flatMap((one) => [one[side] ?? [], one.around?.[side] ?? []].flat()),
        'step',
        step,
      );
    const [before, after] = [made('before'), made('after')];
    const needing = (one: Step, ids: string[]): Step => ({ ...one, needs: [...(one.needs ?? []), ...ids] });
    const beforeIds = before.map(({ id }) => id);
    return [...before, needing(step, beforeIds), ...after.map((one) => needing(one, [step.id]))];
  });
}
