import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { ADAPTERS } from '../../../agents/adapters.ts';
import { getAgent, requireInstalled } from '../../../agents/catalog.ts';
import { accountFolder } from '../../../agents/login.ts';
import { UsageError, UserError } from '../../../system/errors.ts';
import { readTextIfPresent, writeAtomically } from '../../../system/files.ts';
import { shellQuote } from '../../../system/text.ts';
import { requireTown } from '../../../town/locate.ts';
import { type Context, print } from '../../context.ts';
import { resume } from './agents.ts';

/** Reads a line without showing it. */
async function readSecret({ stdin }: Context): Promise<string> {
  const lines = createInterface({
    input: stdin,
    output: new Writable({ write: (_chunk, _encoding, done) => done() }),
    terminal: stdin.isTTY,
  });
  try {
    for await (const line of lines) return line.trim();
    return '';
  } finally {
    lines.close();
  }
}

export async function login(context: Context, name: string, extra: string[]): Promise<void> {
  const town = requireTown(context);
  const agent = getAgent(town, name);
  const { account } = ADAPTERS[agent.type];
  if (!account) {
    throw new UsageError(
      `The town does not know how "${name}" logs in.`,
      `Name the variables that it needs: gt config set agents.${name}.env <NAME>`,
    );
  }
  const folder = accountFolder(town, agent);
  const file = join(folder, account.loginFile);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  // A token that is piped in has been made already.
  if (!account.tokenVariable || context.stdin.isTTY) {
    requireInstalled(agent, context.env);
    const command = [agent.command, ...[...account.loginArgs, ...extra].map(shellQuote)].join(' ');
    const env = { ...context.env, ...account.stateIn(folder) };
    const { status } = spawnSync('bash', ['-c', '--', command], { cwd: folder, env, stdio: 'inherit' });
    if (status !== 0) throw new UserError(`\`${command}\` did not succeed.`, 'See what it printed, and try again.');
  }
  if (account.tokenVariable) {
    if (context.stdin.isTTY) print(context, 'Paste the token (it is not shown), then press Enter:');
    const token = await readSecret(context);
    if (!token && !context.stdin.isTTY)
      throw new UsageError('There is no terminal to log in at, and no token was piped in.', 'Do one or the other.');
    if (!/^\S{20,4000}$/.test(token))
      throw new UsageError('That is not a token, so nothing was saved.', 'Paste it whole, on one line.');
    writeAtomically(file, token, 0o600);
  }
  if (!readTextIfPresent(file))
    throw new UserError(`The login left nothing at ${file}.`, 'Try again, and finish logging in.');
  print(context, `${name} is logged in for this town, in ${folder}`);
  resume(context, name);
}
