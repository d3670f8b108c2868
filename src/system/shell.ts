import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { execa } from 'execa';
import { ProcessTree } from './process-tree.ts';
import { withoutControls } from './text.ts';

export type Verdict = 'passed' | 'failed' | 'timed-out' | 'could-not-run';

export interface ShellRequest {
  command: string;
  cwd: string;
  logFile: string;
  timeoutSeconds: number;
  env?: NodeJS.ProcessEnv;
  signal?: AbortSignal;
}

export interface ShellResult {
  command: string;
  verdict: Verdict;
  /** How it ended, to follow the command in a sentence: "exited 1". */
  ending: string;
  /** The end of what it printed. */
  output: string;
  logFile: string;
}

const LOG_LIMIT_BYTES = 10 * 1024 * 1024;
const TAIL_BYTES = 6000;
const CANNOT_EXECUTE = [126, 127];

/** Runs a command line so that a pipe cannot hide a failure, and leaves none of its processes behind. */
export async function runShell(request: ShellRequest): Promise<ShellResult> {
  const { command, cwd, logFile, timeoutSeconds, signal } = request;
  signal?.throwIfAborted();
  const log = new CappedLog(logFile);
  const tree = new ProcessTree();
  const child = execa('bash', ['-o', 'pipefail', '-c', '--', command], {
    cwd,
    env: { ...request.env, ...tree.mark },
    stdin: 'ignore',
    all: true,
    buffer: false,
    detached: true,
    reject: false,
  });
  child.all.on('data', (chunk: Buffer) => log.write(chunk));

  let timedOut = false;
  const end = (): void => void tree.end();
  const timer = setTimeout(() => {
    timedOut = true;
    end();
  }, timeoutSeconds * 1000);
  signal?.addEventListener('abort', end);
  child.once('exit', () => {
    clearTimeout(timer);
    void releasePipes(tree, child);
  });
  const result = await child;
  clearTimeout(timer);
  signal?.removeEventListener('abort', end);
  await tree.end();
  const output = log.close();
  signal?.throwIfAborted();

  const ended = (verdict: Verdict, ending: string): ShellResult => ({ command, verdict, ending, output, logFile });
  const { exitCode } = child;
  if (timedOut) return ended('timed-out', `timed out after ${timeoutSeconds} s`);
  if (child.signalCode) return ended('failed', `was killed by ${child.signalCode}`);
  if (child.pid === undefined || exitCode === null)
    return ended('could-not-run', `could not start: ${result.originalMessage}`);
  if (CANNOT_EXECUTE.includes(exitCode)) return ended('could-not-run', `could not run (exit ${exitCode})`);
  return ended(exitCode === 0 ? 'passed' : 'failed', `exited ${exitCode}`);
}

/** A background child can hold the pipes open after its parent exits: end it, and give up on one that escaped. */
export async function releasePipes(
  tree: ProcessTree,
  child: { stdout: { destroy(): void }; stderr: { destroy(): void } },
): Promise<void> {
  await tree.end();
  setTimeout(() => {
    child.stdout.destroy();
    child.stderr.destroy();
  }, 2000).unref();
}

/** Keeps the start and the end of an output of any length. */
class CappedLog {
  private readonly descriptor: number;
  private size = 0;
  private tail: Buffer = Buffer.alloc(0);

  constructor(path: string) {
    mkdirSync(dirname(path), { recursive: true });
    this.descriptor = openSync(path, 'w');
  }

  write(chunk: Buffer): void {
    if (this.size < LOG_LIMIT_BYTES) writeSync(this.descriptor, chunk.subarray(0, LOG_LIMIT_BYTES - this.size));
    this.size += chunk.length;
    this.tail = Buffer.concat([this.tail, chunk]).subarray(-TAIL_BYTES);
  }

  close(): string {
    if (this.size > LOG_LIMIT_BYTES) {
      writeSync(this.descriptor, `\n[cut: ${this.size} bytes were printed; the last of them follow]\n`);
      writeSync(this.descriptor, this.tail);
    }
    closeSync(this.descriptor);
    return withoutControls(this.tail.toString('utf8')).trimEnd();
  }
}

/** A failure as a person or an agent needs it: the command, how it ended, its output and its log. */
export function describeFailure({ command, ending, output, logFile }: ShellResult): string {
  return [`\`${command}\` ${ending}.`, output, `Full log: ${logFile}`].filter(Boolean).join('\n\n');
}
