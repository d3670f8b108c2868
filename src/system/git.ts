import { execa } from 'execa';
import { UserError } from './errors.ts';
import { ProcessTree } from './process-tree.ts';

export interface GitOptions {
  input?: string;
  env?: NodeJS.ProcessEnv;
}

export interface GitResult {
  exitCode: number | undefined;
  stdout: string;
  stderr: string;
}

export interface Person {
  name: string;
  email: string;
}

const TIMEOUT_MINUTES = 15;

/** Variables that would point git at the repository of whoever started us, as inside a git hook. */
export const REPOSITORY_VARIABLES: readonly string[] = [
  'GIT_DIR',
  'GIT_WORK_TREE',
  'GIT_INDEX_FILE',
  'GIT_COMMON_DIR',
  'GIT_OBJECT_DIRECTORY',
  'GIT_PREFIX',
];

const BASE_ENV: NodeJS.ProcessEnv = {
  ...Object.fromEntries(REPOSITORY_VARIABLES.map((name) => [name, undefined])),
  GIT_TERMINAL_PROMPT: '0',
  LC_ALL: 'C',
};

// A project's setup may point these at scripts in its tree, which an agent can write.
const NO_PROJECT_CODE = ['-c', 'core.hooksPath=/dev/null', '-c', 'core.fsmonitor=false'];

/** Runs git with no terminal to prompt at, and reports how it ended. */
export async function tryGit(cwd: string, args: readonly string[], options: GitOptions = {}): Promise<GitResult> {
  const tree = new ProcessTree();
  let timedOut = false;
  const timer = setTimeout(() => {
    timedOut = true;
    void tree.end();
  }, TIMEOUT_MINUTES * 60_000);
  const { exitCode, stdout, stderr, code } = await execa('git', ['-C', cwd, ...NO_PROJECT_CODE, ...args], {
    env: { ...BASE_ENV, ...options.env, ...tree.mark },
    input: options.input ?? '',
    detached: true,
    reject: false,
  });
  clearTimeout(timer);
  if (code === 'ENOENT') throw new UserError('git was not found on the PATH.', 'Install git 2.38 or newer.');
  return { exitCode, stdout, stderr: timedOut ? `timed out after ${TIMEOUT_MINUTES} minutes` : stderr };
}

/** Runs git and returns what it printed. Any failure throws. */
export async function git(cwd: string, args: readonly string[], options: GitOptions = {}): Promise<string> {
  const result = await tryGit(cwd, args, options);
  if (result.exitCode !== 0) throw gitFailure(args, result);
  return result.stdout;
}

export function gitFailure(args: readonly string[], { stdout, stderr }: GitResult): Error {
  return new Error(`git ${args[0]} failed: ${(stderr || stdout).trim()}`);
}

/** Runs a git command that answers by exiting 0 or 1. */
async function ask(cwd: string, args: readonly string[]): Promise<string | undefined> {
  const result = await tryGit(cwd, args);
  if (result.exitCode === 0) return result.stdout;
  if (result.exitCode === 1) return undefined;
  throw gitFailure(args, result);
}

export function findCommit(cwd: string, revision: string): Promise<string | undefined> {
  return ask(cwd, ['rev-parse', '--verify', '--quiet', '--end-of-options', `${revision}^{commit}`]);
}

export async function isAncestor(cwd: string, ancestor: string, descendant: string): Promise<boolean> {
  return (await ask(cwd, ['merge-base', '--is-ancestor', ancestor, descendant])) !== undefined;
}

export function readConfig(cwd: string, key: string): Promise<string | undefined> {
  return ask(cwd, ['config', '--get', key]);
}

export function splitNul(output: string): string[] {
  return output.split('\0').filter(Boolean);
}

export function identityEnv(author: Person, committer: Person = author): Record<string, string> {
  return {
    GIT_AUTHOR_NAME: author.name,
    GIT_AUTHOR_EMAIL: author.email,
    GIT_COMMITTER_NAME: committer.name,
    GIT_COMMITTER_EMAIL: committer.email,
  };
}

export function commitTree(
  cwd: string,
  commit: { tree: string; parents: string[]; message: string; author: Person; committer?: Person },
): Promise<string> {
  const args = ['commit-tree', '--no-gpg-sign', commit.tree, ...commit.parents.flatMap((parent) => ['-p', parent])];
  return git(cwd, args, { input: commit.message, env: identityEnv(commit.author, commit.committer) });
}
