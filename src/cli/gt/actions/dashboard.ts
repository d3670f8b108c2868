import { launchDashboard } from '../../../dashboard/launch.ts';
import { requireTown } from '../../../town/locate.ts';
import { type Context, print } from '../../context.ts';
import { announce, openInBrowser, serveUntil } from '../dashboard.ts';

export async function dashboard(context: Context, options: { port?: number; open?: boolean }): Promise<void> {
  const interrupted = context.interruption();
  const served = await launchDashboard(requireTown(context), options.port ?? 0, context);
  try {
    announce(context, served);
    print(context, 'Ctrl-C stops the dashboard, and leaves the town running.');
    if (options.open) openInBrowser(context, served);
    await serveUntil(served, interrupted);
  } finally {
    await served.stop();
  }
}
