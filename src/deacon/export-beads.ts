import { Store } from '../beads/store.ts';
import { commitExport } from '../town/beads-branch.ts';
import { townPaths } from '../town/paths.ts';
import { OpenRigs } from '../work/open-rigs.ts';
import type { RoleContext } from '../work/role-loop.ts';

const EXPORT_EVERY_MS = 3000;

/** Keeps each store's export committed. Runs beside the deacon's passes, so that a large export never delays a restart. */
export function keepExportsCommitted({ town, log }: RoleContext): void {
  const rigs = new OpenRigs(town, 'deacon', log);
  const paths = townPaths(town);
  const townStore = new Store(paths.beads, { actor: 'deacon' });
  const round = async (): Promise<void> => {
    const targets = [
      { store: townStore, repo: paths.beadsRepo },
      ...rigs.current().map(({ rig, store }) => ({ store, repo: rig.repo })),
    ];
    for (const { store, repo } of targets) {
      await commitExport(town, store, repo).catch((error: unknown) =>
        log.error({ err: error, store: store.dir }, 'export failed'),
      );
    }
  };
  const schedule = (): void => {
    setTimeout(
      () =>
        round()
          .catch((error: unknown) => log.error({ err: error }, 'export failed'))
          .finally(schedule),
      EXPORT_EVERY_MS,
    );
  };
  schedule();
}
