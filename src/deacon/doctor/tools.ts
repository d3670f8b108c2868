import { execa } from 'execa';
import { type Agent, chooseAgent, requireInstalled } from '../../agents/catalog.ts';
import { requireRecentGit } from '../../system/git-reports.ts';
import type { Rig } from '../../town/rigs.ts';
import type { Findings } from './finding.ts';

export async function checkTools(env: NodeJS.ProcessEnv): Promise<Findings> {
  await requireRecentGit();
  const findings: Findings = [];
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  if (major * 100 + minor < 2019)
    findings.push({ problem: `Node ${process.versions.node} is too old.`, remedy: 'Install Node 20.19 or newer.' });
  if ((await execa('bash', ['-c', 'true'], { env, extendEnv: false, reject: false })).failed) {
    findings.push({
      problem: 'bash was not found on the PATH.',
      remedy: 'Install bash: gates and agents run under it.',
    });
  }
  return findings;
}

export function checkAgent(rig: Rig, env: NodeJS.ProcessEnv): Findings {
  requireInstalled(chooseAgent(rig, undefined), env);
  return [];
}

/** Asks the CLI whether it has a login. No model is called, so a key that is there but revoked is not noticed. */
export async function checkLogin(agent: Agent, env: NodeJS.ProcessEnv): Promise<Findings> {
  if (agent.type !== 'claude') return [];
  const { stdout } = await execa('bash', ['-c', `${agent.command} auth status`], {
    env,
    extendEnv: false,
    stdin: 'ignore',
    reject: false,
    timeout: 30_000,
  });
  if (!/"loggedIn":\s*false/.test(stdout)) return [];
  return [
    {
      problem: `The agent "${agent.name}" is not logged in.`,
      remedy: 'Run `claude auth login`, or set ANTHROPIC_API_KEY and restart the daemon.',
    },
  ];
}
