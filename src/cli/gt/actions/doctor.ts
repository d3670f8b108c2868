import { CHECKS, examine } from '../../../deacon/doctor/examine.ts';
import { messageOf } from '../../../system/errors.ts';
import { indent } from '../../../system/text.ts';
import { requireTown } from '../../../town/locate.ts';
import { type Context, print, report, warn } from '../../context.ts';

export async function doctor(context: Context, options: { fix?: boolean; json?: boolean }): Promise<void> {
  const town = requireTown(context);
  let findings = await examine(town, context.env);
  const repairable = options.fix ? findings.filter(({ repair }) => repair) : [];
  for (const { problem, repair } of repairable) {
    try {
      await repair?.();
    } catch (error) {
      warn(context, `Could not repair: ${problem} ${messageOf(error)}`);
    }
  }
  // A repair is not believed either, until it is checked.
  if (repairable.length > 0) findings = await examine(town, context.env);
  const mended = repairable.filter(({ problem }) => !findings.some((left) => left.problem === problem));
  if (!options.json) print(context, ...mended.map(({ problem }) => `Repaired: ${problem}`));

  const listed = findings.map(({ check, problem, remedy, repair }) => ({
    check,
    problem,
    remedy,
    repairable: repair !== undefined,
  }));
  report(context, options.json, listed, () =>
    CHECKS.flatMap((name) => {
      const own = findings.filter(({ check }) => check === name);
      return own.length === 0
        ? [`ok    ${name}`]
        : [`FAIL  ${name}`, ...own.map(({ problem, remedy }) => indent(`${problem}\n→ ${remedy}`, '      '))];
    }),
  );
  if (findings.length > 0) context.exitCode = 1;
}

export function repair(context: Context, options: { json?: boolean }): Promise<void> {
  return doctor(context, { ...options, fix: true });
}
