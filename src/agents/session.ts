import { execa } from 'execa';
import { ProcessTree } from '../system/process-tree.ts';
import { releasePipes } from '../system/shell.ts';
import { shellQuote } from '../system/text.ts';
import type { Adapter, AgentEvent, Launch } from './adapter.ts';
import type { Agent } from './catalog.ts';
import { claudeAdapter } from './claude.ts';
import { commandAdapter } from './command.ts';
import { onLines } from './lines.ts';

export interface SessionRequest extends Launch {
  agent: Agent;
  cwd: string;
  env: NodeJS.ProcessEnv;
  onEvent(event: AgentEvent): void;
}

export interface AgentExit {
  exitCode: number | null;
  signal: string | null;
}

/** One run of an agent's program. */
export interface Session {
  /** Settles once the agent, and everything that it started, has ended. */
  exited: Promise<AgentExit>;
  end(): Promise<void>;
}

const ADAPTERS: Record<Agent['type'], Adapter> = { command: commandAdapter, claude: claudeAdapter };

export function startSession(request: SessionRequest): Session {
  const { agent, cwd, onEvent } = request;
  const adapter = ADAPTERS[agent.type];
  const tree = new ProcessTree();
  const commandLine = [agent.command, ...adapter.args(request).map(shellQuote)].join(' ');
  const child = execa('bash', ['-c', '--', commandLine], {
    cwd,
    env: { ...request.env, ...tree.mark },
    input: adapter.input(request),
    buffer: false,
    detached: true,
    reject: false,
  });
  onLines(child.stdout, (line) => adapter.parse(line).forEach(onEvent));
  onLines(child.stderr, (text) => onEvent({ type: 'output', text }));
  child.once('exit', () => void releasePipes(tree, child));
  const exited = child.then(async (): Promise<AgentExit> => {
    await tree.end();
    return { exitCode: child.exitCode, signal: child.signalCode };
  });
  return { exited, end: () => tree.end() };
}
