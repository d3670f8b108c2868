import { oneLine } from '../../../system/text.ts';
import { openMergeRequests } from '../../../work/merge-requests.ts';
import { withRigStore } from '../../../work/store.ts';
import { type Context, report, table } from '../../context.ts';
import { selectRigs } from '../select.ts';

export async function list(context: Context, rigName: string | undefined, options: { json?: boolean }): Promise<void> {
  const queues = selectRigs(context, rigName).map((rig) => withRigStore(rig, 'overseer', openMergeRequests));
  const requests = (await Promise.all(queues)).flat();
  report(context, options.json, requests, () =>
    requests.length > 0 ? table(requests.map(({ id, title }) => [id, oneLine(title)])) : ['Nothing waits to land.'],
  );
}
