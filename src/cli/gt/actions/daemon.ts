import { listProcesses, startDaemon, stopDaemon } from '../../../deacon/control.ts';
import { requireTown } from '../../../town/locate.ts';
import { loadRigs } from '../../../town/rigs.ts';
import { rigSettings } from '../../../town/settings/rig.ts';
import { townSettings } from '../../../town/settings/town.ts';
import { type Context, print, report, table } from '../../context.ts';

export async function up(context: Context): Promise<void> {
  const town = requireTown(context);
  // A broken file is better reported here than in a log.
  townSettings(town);
  loadRigs(town).forEach(rigSettings);
  print(context, (await startDaemon(town, context.env)) ? 'The town is up.' : 'The town was already up.');
}

export async function down(context: Context): Promise<void> {
  const stopped = await stopDaemon(requireTown(context));
  print(
    context,
    stopped > 0 ? 'The town is down. All work is kept, and `gt up` carries on with it.' : 'The town was already down.',
  );
}

export async function ps(context: Context, options: { json?: boolean }): Promise<void> {
  const processes = await listProcesses(requireTown(context));
  const rows = processes.map(({ role, rig, name, pid }) => [role, rig ?? '-', name, String(pid)]);
  report(context, options.json, processes, () =>
    rows.length > 0 ? table([['ROLE', 'RIG', 'NAME', 'PID'], ...rows]) : ['The town is down. Start it with: gt up'],
  );
}
