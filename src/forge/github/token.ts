import { execFile } from 'node:child_process';

export interface Token {
  value: string;
  source: 'GITHUB_TOKEN' | 'gh auth token';
}

const GH_TIMEOUT_MS = 30_000;
/** Anything else would be refused as a header, in an error that quotes it. */
const ONE_WORD = /^[!-~]+$/;

/** The token is kept in memory only, and is never put in a file, an argument or a child's environment. */
export async function findToken(host: string, env: NodeJS.ProcessEnv): Promise<Token | undefined> {
  const given = env.GITHUB_TOKEN?.trim();
  const value = given || (await askGh(host, env));
  return ONE_WORD.test(value) ? { value, source: given ? 'GITHUB_TOKEN' : 'gh auth token' } : undefined;
}

function askGh(host: string, env: NodeJS.ProcessEnv): Promise<string> {
  return new Promise((resolve) => {
    execFile('gh', ['auth', 'token', '--hostname', host], { env, timeout: GH_TIMEOUT_MS }, (error, stdout) =>
      resolve(error ? '' : stdout.trim()),
    );
  });
}
