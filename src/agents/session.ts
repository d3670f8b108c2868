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
  /** Tells the agent something while it works. Returns false if it cannot be told. */
  send(text: string): boolean;
  /** Asks for a `window` event, where the agent has one to give. */
  askWindow(): void;
  /** The processor time that the agent and its children have used. */
  cpuSeconds(): number;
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
    buffer: false,
    detached: true,
    reject: false,
  });
  if (child.pid !== undefined) tree.addSession(child.pid);
  // An agent that exits without reading its input is judged by its exit.
  child.stdin.on('error', () => undefined);
  const write = (text: string | undefined): boolean => {
    if (text === undefined || !child.stdin.writable) return false;
    child.stdin.write(text);
    return true;
  };
  write(adapter.input(request));
  if (!adapter.message) child.stdin.end();
  onLines(child.stdout, (line) => {
    for (const event of adapter.parse(line)) {
      // It would wait for another message until its input closes.
      if (event.type === 'turn-ended') child.stdin.end();
      onEvent(event);
    }
  });
  onLines(child.stderr, (text) => onEvent({ type: 'output', text }));
  child.once('exit', () => void releasePipes(tree, child));
  const exited = child.then(async (): Promise<AgentExit> => {
    await tree.end();
    return { exitCode: child.exitCode, signal: child.signalCode };
  });
  return {
    exited,
    end: () => tree.end(),
    send: (text) => write(adapter.message?.(text)),
    askWindow: () => void write(adapter.windowQuery),
    cpuSeconds: () => tree.members().reduce((sum, member) => sum + member.cpuSeconds, 0),
  };
}
