import { existsSync, realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { absorbExport, writeExport } from '../../../beads/export.ts';
import { Store } from '../../../beads/store.ts';
import { signOfAgent } from '../../../gate/person.ts';
import { isSlung, type Site } from '../../../gate/settle.ts';
import { standaloneRig } from '../../../gate/standalone.ts';
import { UserError } from '../../../system/errors.ts';
import { findUpward } from '../../../system/files.ts';
import { findTown, townAbove } from '../../../town/locate.ts';
import type { Context } from '../../context.ts';
import { withIssues } from '../select.ts';

export interface CallersSite extends Site {
  /** What shows that the caller is an agent, if anything does. */
  agentSign: string | undefined;
}

/** The `.beads` folder that the caller works with, unless it is a town's. */
function beadsOutsideTowns({ cwd, env }: Context): string | undefined {
  if (townAbove(cwd)) return undefined;
  const holder = findUpward(cwd, '.beads');
  const dir = env.BEADS_DIR ? resolve(cwd, env.BEADS_DIR) : holder && join(holder, '.beads');
  return dir && existsSync(dir) && !townAbove(realpathSync(dir)) ? realpathSync(dir) : undefined;
}

/** Finds an issue in the checkout's own beads, or else in the town's. */
export async function withSite(
  context: Context,
  id: string,
  work: (site: CallersSite) => Promise<void> | void,
): Promise<void> {
  const { cwd, env } = context;
  const town = findTown(context);
  const beads = beadsOutsideTowns(context);
  if (beads) {
    const store = new Store(beads, { actor: env.BEADS_ACTOR || env.BD_ACTOR || env.USER || 'unknown' });
    try {
      absorbExport(store);
      // A clone's beads can hold a copy of an issue that a town has in hand. Only that town may move it.
      if (!town || (store.find(id) && !isSlung(store.get(id)))) {
        return await workAlone(
          store,
          () => work({ rig: standaloneRig(beads, env), store, id, agentSign: signOfAgent(context) }),
          id,
        );
      }
    } finally {
      store.close();
    }
  }
  if (!town) {
    throw new UserError(
      `${cwd} is in no town, and has no .beads folder.`,
      'Change to your project or town, or run: bd init',
    );
  }
  await withIssues(context, [id], async (sites) => {
    for (const site of sites) await work({ ...site, agentSign: signOfAgent(context, site) });
  });
}

/** No daemon will export here, so whatever was recorded is written out, even on a refusal. */
async function workAlone(store: Store, work: () => Promise<void> | void, id: string): Promise<void> {
  if (isSlung(store.get(id))) {
    throw new UserError(
      `${id} is slung in a town, and this is a copy of it.`,
      'Run this in that town, or set GT_TOWN_ROOT.',
    );
  }
  const { revision } = store;
  try {
    await work();
  } finally {
    if (store.revision !== revision) writeExport(store);
  }
}
