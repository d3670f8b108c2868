import type { Store } from '../../beads/store.ts';
import { UserError } from '../../system/errors.ts';
import { actorAt } from '../../town/identity.ts';
import { requireTown, rigNameAt } from '../../town/locate.ts';
import { loadRig, loadRigs, type Rig, rigNames } from '../../town/rigs.ts';
import { rigNameOf } from '../../town/routes.ts';
import { openRigStore } from '../../work/store.ts';
import type { Context } from '../context.ts';

export interface Located {
  id: string;
  rig: Rig;
  store: Store;
}

/** The rig that was named, else the one that holds the folder, else all. */
export function selectRigs(context: Context, name: string | undefined): Rig[] {
  const town = requireTown(context);
  const chosen = name ?? rigNameAt(town, context.cwd);
  return chosen ? [loadRig(town, chosen)] : loadRigs(town);
}

/** Finds each issue's rig, and keeps the stores open while `work` runs. */
export async function withIssues<Result>(
  context: Context,
  ids: string[],
  work: (issues: Located[]) => Promise<Result> | Result,
): Promise<Result> {
  const town = requireTown(context);
  const opened = new Map<string, Omit<Located, 'id'>>();
  const open = (name: string): Omit<Located, 'id'> => {
    const rig = loadRig(town, name);
    const entry = opened.get(name) ?? { rig, store: openRigStore(rig, actorAt(town, context)) };
    opened.set(name, entry);
    return entry;
  };
  const locate = (id: string): Located => {
    // A rig that was started from existing issues can hold ids with other prefixes.
    const routed = rigNameOf(town, id);
    const name = [...(routed ? [routed] : []), ...rigNames(town)].find((candidate) => open(candidate).store.find(id));
    if (name) return { id, ...open(name) };
    throw new UserError(
      `No rig of this town has an issue ${id}.`,
      "File issues from inside a rig's folder, and list them there with: bd list",
    );
  };
  try {
    return await work([...new Set(ids)].map(locate));
  } finally {
    for (const { store } of opened.values()) store.close();
  }
}
