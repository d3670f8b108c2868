import { existsSync, realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { absorbExport, writeExport } from '../../beads/export.ts';
import { Store } from '../../beads/store.ts';
import { UserError } from '../../system/errors.ts';
import { findUpward } from '../../system/files.ts';
import { actorAt } from '../../town/identity.ts';
import { findTown, rigNameAt, townAbove } from '../../town/locate.ts';
import { rigPaths } from '../../town/paths.ts';
import { requireOpenAttempt } from '../../work/attempts.ts';
import { guardSlungWork } from '../../work/edit-policy.ts';
import { type Context, report } from '../context.ts';

export interface Session {
  store: Store;
  report(value: unknown, lines: () => string[]): void;
}

function locateStore(context: Context): string {
  const { cwd, env } = context;
  const town = townAbove(cwd);
  const rig = town && rigNameAt(town, cwd);
  const holder = findUpward(cwd, '.beads');
  const dir = env.BEADS_DIR
    ? resolve(cwd, env.BEADS_DIR)
    : rig
      ? rigPaths(join(town, rig)).beads
      : holder && join(holder, '.beads');
  if (dir && existsSync(dir)) return realpathSync(dir);
  throw new UserError(
    `There is no .beads folder ${dir ? `at ${dir}` : `in ${cwd} or above it`}.`,
    'Make one with: bd init',
  );
}

/** Opens the store for one command. Outside a town, no daemon will export, so a write leaves the export current. */
export async function withStore(
  context: Context,
  command: Command,
  work: (session: Session) => Promise<void> | void,
): Promise<void> {
  const { env } = context;
  const globals = command.optsWithGlobals<{ json?: boolean; actor?: string }>();
  const dir = locateStore(context);
  const town = findTown({ cwd: dir, env: {} });
  const actor =
    globals.actor ?? (town ? actorAt(town, context) : env.BEADS_ACTOR || env.BD_ACTOR || env.USER || 'unknown');
  const store = new Store(dir, {
    actor,
    policy(edited, before, after) {
      if (env.GT_ATTEMPT && town && rigNameAt(town, dir) === env.GT_RIG) requireOpenAttempt(edited, env.GT_ATTEMPT);
      guardSlungWork(edited, before, after, env.GT_ATTEMPT ? { issue: env.GT_ISSUE } : undefined);
    },
  });
  try {
    absorbExport(store);
    const { revision } = store;
    await work({ store, report: (value, lines) => report(context, globals.json, value, lines) });
    if (!town && store.revision !== revision) writeExport(store);
  } finally {
    store.close();
  }
}
