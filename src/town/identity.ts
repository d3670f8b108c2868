import { type Place, pathInTown } from './locate.ts';

export const OVERSEER = 'overseer';

export function polecatAddress(rig: string, name: string): string {
  return `${rig}/polecats/${name}`;
}

/** The short form of a worker's address, which is what an issue's assignee holds. */
export function agentName(rig: string, name: string): string {
  return `${rig}/${name}`;
}

/** Who is acting in a town: whoever the environment names, else the owner of the folder, else the overseer. */
export function actorAt(town: string, { cwd, env }: Place): string {
  const named = env.BEADS_ACTOR || env.BD_ACTOR;
  if (named) return named;
  const [rig, kind, name] = pathInTown(town, cwd);
  return name && (kind === 'polecats' || kind === 'crew') ? `${rig}/${kind}/${name}` : OVERSEER;
}

/** Variables that say which agent is acting. A process that is not that agent's must not inherit them. */
export const AGENT_VARIABLES: readonly string[] = [
  'GT_RIG',
  'GT_ROLE',
  'GT_CREW',
  'GT_POLECAT',
  'GT_ISSUE',
  'GT_ATTEMPT',
  'GT_PROMPT_FILE',
  'GT_RELAY',
  'GT_RELAYED',
  'BEADS_DIR',
  'BEADS_DB',
  'BEADS_ACTOR',
  'BEADS_AGENT_NAME',
  'BD_ACTOR',
];

/** For reviewers and the author's code: nobody's identity, and no person's rights, in `gt` or in `bd`. */
export function gateEnvironment(rig: string): NodeJS.ProcessEnv {
  const address = `${rig}/gate`;
  return { GT_ROLE: address, GT_ATTEMPT: 'close-gate', BD_ACTOR: address };
}
