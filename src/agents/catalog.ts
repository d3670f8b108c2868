import { spawnSync } from 'node:child_process';
import { UsageError, UserError } from '../system/errors.ts';
import type { Rig } from '../town/rigs.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { type AgentDefinition, townSettings, townSettingsFile } from '../town/settings/town.ts';

export type Agent = AgentDefinition & { name: string };

const BUILT_IN: Record<string, AgentDefinition> = {
  claude: { command: 'claude', type: 'claude', done_on_exit: false },
};

export function listAgents(town: string): Agent[] {
  return Object.entries({ ...BUILT_IN, ...townSettings(town).agents }).map(([name, agent]) => ({ name, ...agent }));
}

export function getAgent(town: string, name: string): Agent {
  const agents = listAgents(town);
  const agent = agents.find((known) => known.name === name);
  if (agent) return agent;
  throw new UserError(
    `There is no agent "${name}".`,
    `Use one of ${agents.map((known) => known.name).join(', ')}, or add it: gt config agent set ${name} "<command>"`,
  );
}

/** A built-in agent keeps its type when only its command is changed. */
export async function defineAgent(town: string, name: string, definition: Partial<AgentDefinition>): Promise<Agent> {
  if (!/^[A-Za-z][\w-]{0,39}$/.test(name)) {
    throw new UsageError(
      `"${name}" cannot be an agent's name.`,
      'Use up to 40 letters, digits, - or _, starting with a letter.',
    );
  }
  await townSettingsFile(town).set(`agents.${name}`, { ...definition, type: definition.type ?? BUILT_IN[name]?.type });
  return getAgent(town, name);
}

export async function removeAgent(town: string, name: string): Promise<void> {
  getAgent(town, name);
  if (!BUILT_IN[name] && townSettings(town).default_agent === name) {
    throw new UserError(`"${name}" is the default agent.`, 'First choose another: gt config default-agent <name>');
  }
  await townSettingsFile(town).set(`agents.${name}`, undefined);
}

/** The sling's choice, else the rig's, else the town's. */
export function chooseAgent(rig: Rig, chosen: string | undefined): Agent {
  return getAgent(rig.town, chosen || rigSettings(rig).agent || townSettings(rig.town).default_agent);
}

/** The agent's program, if it is plain that it is not there. A command that only a shell can work out gets the benefit of the doubt. */
export function missingProgram({ command }: Agent, env: NodeJS.ProcessEnv): string | undefined {
  const match = command.match(/^(?:\w+=[^\s'"$`]*\s+)*(?:'([^']+)'|"([^"$`\\]+)"|([^\s'"$`\\;|&<>(){}~=*?]+))(?:\s|$)/);
  const program = match?.[1] ?? match?.[2] ?? match?.[3];
  if (!program || /\bPATH=/.test(command) || ['gt', 'bd'].includes(program)) return undefined;
  // A relative path is a file of the project, which exists only in the worktree.
  if (program.includes('/') && !program.startsWith('/')) return undefined;
  return spawnSync('bash', ['-c', 'command -v -- "$1"', '-', program], { env, stdio: 'ignore' }).status === 1
    ? program
    : undefined;
}

export function requireInstalled(agent: Agent, env: NodeJS.ProcessEnv): void {
  const program = missingProgram(agent, env);
  if (!program) return;
  throw new UserError(
    `The agent "${agent.name}" needs the program ${program}, which was not found.`,
    'Install it, or choose another agent: gt config agent set <name> "<command>" && gt config default-agent <name>',
  );
}
