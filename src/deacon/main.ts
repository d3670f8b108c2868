// The deacon is the daemon: it keeps the other roles alive and does the town's chores.
import cron from 'node-cron';
import { townPaths } from '../town/paths.ts';
import { runRole } from '../work/role-loop.ts';
import { keepExportsCommitted } from './export-beads.ts';
import { rotateLogs } from './rotate-logs.ts';
import { Supervisor } from './supervise.ts';

/** A role that outlived an earlier deacon is not this one's child, so its death raises no event. */
const LIVENESS_POLL_MS = 1000;

const [town = ''] = process.argv.slice(2);

await runRole(town, { role: 'deacon', rig: null }, (context) => {
  const supervisor = new Supervisor(context);
  keepExportsCommitted(context);
  cron.schedule('*/10 * * * *', () => rotateLogs(townPaths(town).logs));
  return {
    watched: () => [townPaths(town).rigList],
    pass: async () => {
      supervisor.pass(performance.now());
      return LIVENESS_POLL_MS;
    },
  };
});
