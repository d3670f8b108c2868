// The mayor decides what runs next, in every rig.
import { explain } from '../system/errors.ts';
import { townPaths } from '../town/paths.ts';
import { setHold } from '../work/holds.ts';
import { OpenRigs } from '../work/open-rigs.ts';
import { runRole } from '../work/role-loop.ts';
import { openTownStore } from '../work/store.ts';
import { admitWork } from './admit.ts';
import { closeArrivedConvoys } from './convoys.ts';
import { tendStoppedWork } from './stopped-work.ts';
import { watchDeacon } from './watch-deacon.ts';

export async function main(): Promise<void> {
  const [town = ''] = process.argv.slice(2);

  await runRole(town, { role: 'mayor', rig: null }, (context) => {
    const { log } = context;
    watchDeacon(context);
    const rigs = new OpenRigs(town, 'mayor', log);
    const townStore = openTownStore(town, 'mayor');
    return {
      watched: () => [
        townPaths(town).rigList,
        townPaths(town).settings,
        townStore.wakeFile,
        ...rigs.current().flatMap(({ rig, store }) => [store.wakeFile, rig.settings]),
      ],
      pass: async () => {
        let nextReset = Number.POSITIVE_INFINITY;
        for (const { rig, store } of rigs.current()) {
          try {
            tendStoppedWork(rig, store);
            nextReset = Math.min(nextReset, admitWork(rig, store) ?? nextReset);
            setHold(store, 'mayor', undefined);
          } catch (error) {
            setHold(store, 'mayor', explain(error));
          }
        }
        closeArrivedConvoys(townStore);
        return nextReset - Date.now();
      },
    };
  });
}
