// Finds a subject's pull request, and deals with one that has ended. One that is open and wanted gets a visit.
import type { Store } from '../../beads/store.ts';
import type { Forge, Pull } from '../../forge/forge.ts';
import type { MergeRequest } from '../../work/merge-requests.ts';
import { refSafe } from '../../work/polecats.ts';
import { isPaused } from '../holds.ts';
import { isStillWanted } from '../settle.ts';
import { isGivenUp, landIfSeen, stopWork } from './ending.ts';
import { type Followed, findFollowed, forget, listFollowed, subjectOf, update } from './records.ts';
import { recordLink } from './standing.ts';
import { type Occasion, type Visited, visit } from './visit.ts';

export interface Turn extends Omit<Occasion, 'tip' | 'followed' | 'request' | 'pull'> {
  subject: string;
  /** Absent while the work is back with its agent, or waits for other work. */
  request: MergeRequest | undefined;
  /** Absent if the target could not be fetched. */
  tip: string | undefined;
  /** After a failure, the pull request is only watched for its end. */
  resting: boolean;
}

export async function step({ subject, request, tip, resting, ...rest }: Turn): Promise<Visited> {
  const { context, forge, settings } = rest;
  const { rig, store } = context;
  const active = request && isStillWanted(store, request.id) && !isPaused(store) ? request : undefined;
  const known = findFollowed(store, subject);
  const followed = known ?? (active && !resting ? await claimBranch(store, forge, active) : undefined);
  if (!followed) return undefined;

  const pull = await readPull(store, forge, followed);
  if (pull?.state === 'merged' && pull.base === rig.target) {
    if (await landIfSeen(context, settings, followed, pull, await rest.freshTip())) return undefined;
    return { stage: 'waiting', why: `GitHub says that it is merged, but ${rig.target} does not show that yet.` };
  }
  if (pull && pull.state !== 'open') return void stopWork(context, followed, pull, settings);
  if (resting) return undefined;
  if (pull ? isGivenUp(context, followed) : !request) {
    if (pull) await forge.editPull(pull.number, { state: 'closed' });
    return void forget(store, followed);
  }
  if (!active || !tip) return undefined;
  return visit({ ...rest, tip, followed, request: active, pull });
}

/** A branch that has been pushed may have a pull request whose opening was never heard of. */
async function readPull(store: Store, forge: Forge, followed: Followed): Promise<Pull | undefined> {
  const number = followed.link?.number ?? (followed.head && (await forge.pullFrom(followed.branch))?.number);
  if (!number) return undefined;
  const pull = await forge.pull(number);
  const link = { number, url: pull.url };
  if (!followed.link) update(store, followed, { link });
  if (isStillWanted(store, followed.request)) recordLink(store, followed.request, link);
  return pull;
}

/** The first of `gt/<issue>`, `gt/<issue>-2`… whose pull request, if it has one, is not over and done with. */
async function claimBranch(store: Store, forge: Forge, request: MergeRequest): Promise<Followed> {
  const subject = subjectOf(request);
  const taken = listFollowed(store).map(({ branch }) => branch);
  for (let count = 1; ; count++) {
    const branch = `gt/${refSafe(subject)}${count > 1 ? `-${count}` : ''}`;
    if (taken.includes(branch)) continue;
    const found = await forge.pullFrom(branch);
    if (found && !found.open && found.number !== request.merge_request.pull_request?.number) continue;
    const followed: Followed = { branch, subject, request: request.id, answered: [] };
    update(store, followed, { link: found && { number: found.number, url: found.url } });
    return followed;
  }
}
