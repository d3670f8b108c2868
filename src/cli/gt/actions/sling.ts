import { chooseAgent, requireInstalled } from '../../../agents/catalog.ts';
import { loadFormula } from '../../../beads/formula.ts';
import { planPour } from '../../../beads/pour.ts';
import { startDaemon } from '../../../deacon/control.ts';
import { filesToCopy } from '../../../gate/setup.ts';
import { UserError } from '../../../system/errors.ts';
import { oneLine } from '../../../system/text.ts';
import { requireTown } from '../../../town/locate.ts';
import { townPaths } from '../../../town/paths.ts';
import { loadRig, rigNames } from '../../../town/rigs.ts';
import { rigNameOf } from '../../../town/routes.ts';
import { rigSettings } from '../../../town/settings/rig.ts';
import { checkSlingable, DEFAULT_FORMULA, formulaVariables, sling } from '../../../work/sling.ts';
import { type Context, report } from '../../context.ts';
import { withIssues } from '../select.ts';

interface Options {
  agent?: string;
  formula?: string;
  var?: Record<string, string>;
  merge: boolean;
  json?: boolean;
}

/** The last word names a rig if there is one of that name, or if it cannot be an issue's id. */
function splitTarget(town: string, words: string[]): { ids: string[]; target?: string } {
  const last = words.at(-1) ?? '';
  const isTarget =
    words.length > 1 && (rigNames(town).includes(last) || (!last.includes('-') && !rigNameOf(town, last)));
  return isTarget ? { ids: words.slice(0, -1), target: loadRig(town, last).name } : { ids: words };
}

export async function slingIssues(context: Context, words: string[], options: Options): Promise<void> {
  const town = requireTown(context);
  const { ids, target } = splitTarget(town, words);
  const slung = await withIssues(context, ids, (issues) => {
    // Everything is checked before anything is slung.
    const plans = issues.map(({ id, rig, store }) => {
      if (target && target !== rig.name) {
        throw new UserError(`${id} belongs to the rig ${rig.name}, not ${target}.`, `Sling it there: gt sling ${id}`);
      }
      checkSlingable(store.get(id));
      return {
        id,
        rig,
        store,
        formula: loadFormula(options.formula ?? DEFAULT_FORMULA, [rig.beads, townPaths(town).beads]),
      };
    });
    for (const { id, rig, formula } of new Map(plans.map((plan) => [plan.rig.name, plan])).values()) {
      filesToCopy(rig, rigSettings(rig));
      const stepAgents = planPour(formula, formulaVariables(rig, id, options.var)).flatMap(({ agent }) => agent ?? []);
      for (const name of new Set([options.agent, ...stepAgents])) requireInstalled(chooseAgent(rig, name), context.env);
    }
    return plans.map(({ id, rig, store, formula }) => ({
      ...sling(store, rig, id, { formula, vars: options.var, agent: options.agent, noMerge: !options.merge }),
      rig: rig.name,
    }));
  });
  const started = await startDaemon(town, context.env);
  report(context, options.json, slung, () => [
    ...slung.map(({ id, rig, title }) => `Slung ${id} to ${rig}: ${oneLine(title)}`),
    ...(started ? ['Started the daemon; `gt down` stops it.'] : []),
    `Next: gt wait ${slung.map(({ id }) => id).join(' ')}`,
  ]);
}
