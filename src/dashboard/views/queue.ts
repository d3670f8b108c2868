import type { Store } from '../../beads/store.ts';
import type { OpenRig, OpenTown } from '../../overview/stores.ts';
import { queueHolds } from '../../refinery/holds.ts';
import { type GateRun, recentRuns } from '../../refinery/records.ts';
import { describeQueue } from '../../refinery/status.ts';
import { isMergeRequest, openMergeRequests } from '../../work/merge-requests.ts';
import type { Batch, Queue } from '../shapes.ts';

const SHOWN = { requests: 50, batches: 10 };

/** People know a change by its issue, where it has one. */
function subjectOf(store: Store, requestId: string): Batch['changes'][number] {
  const request = store.find(requestId);
  const issue = isMergeRequest(request) ? store.find(request.merge_request.issue ?? '') : undefined;
  const { id = requestId, title = '' } = issue ?? request ?? {};
  return { id, title };
}

function batchOf(store: Store, run: GateRun): Batch {
  const { id, commit, verdict, ruling, failure, startedAt, endedAt, requests } = run;
  const changes = requests.map((request) => subjectOf(store, request));
  return { id, commit, verdict, ruling, failedStep: failure?.step, startedAt, endedAt, changes };
}

async function queueIn({ rig, store }: OpenRig): Promise<Queue> {
  // Describing a queue runs git, and most queues are empty most of the time.
  const standings = openMergeRequests(store).length > 0 ? await describeQueue(rig, store) : [];
  return {
    rig: rig.name,
    target: rig.target,
    holds: queueHolds(store).map(({ reason }) => reason),
    waiting: standings.length,
    requests: standings.slice(0, SHOWN.requests).map(({ id, stage, why, merge_request: offer }) => ({
      ...subjectOf(store, id),
      stage,
      why,
      since: offer.queued_at,
    })),
    batches: recentRuns(store, SHOWN.batches)
      .reverse()
      .map((run) => batchOf(store, run)),
  };
}

export function queuesOf({ rigs }: OpenTown): Promise<Queue[]> {
  return Promise.all(rigs.map(queueIn));
}
