import { Readable } from 'node:stream';
import { type BuildProgram, runProgram } from '../../src/cli/program.ts';

/** Runs `gt` or `bd` in this process, through the same program as the built command. */
export async function runInProcess(
  build: BuildProgram,
  cwd: string,
  env: Record<string, string>,
  args: string[],
  input = '',
) {
  const ran = { code: 0, stdout: '', stderr: '', all: '' };
  const sink = (name: 'stdout' | 'stderr') => ({
    write(text: string) {
      ran[name] += text;
      ran.all += text;
    },
  });
  ran.code = await runProgram(build, args, {
    cwd,
    env,
    stdin: Readable.from([input]),
    stdout: sink('stdout'),
    stderr: sink('stderr'),
    interruption: () => new AbortController().signal,
    exitCode: 0,
  });
  return ran;
}
