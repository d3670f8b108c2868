import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { readTextIfPresent } from '../system/files.ts';

export interface DetectedCommands {
  setup_command?: string;
  test_command?: string;
}

interface Project {
  has(file: string): boolean;
  read(file: string): string;
}

const manifestSchema = z.looseObject({
  packageManager: z.string().catch(''),
  scripts: z.looseObject({ test: z.string().catch('') }).catch({ test: '' }),
});

function node({ has, read }: Project): DetectedCommands | undefined {
  let manifest: z.output<typeof manifestSchema>;
  try {
    manifest = manifestSchema.parse(JSON.parse(read('package.json')));
  } catch {
    return undefined;
  }
  const uses = (tool: string, lockfile: string): boolean =>
    has(lockfile) || manifest.packageManager.startsWith(`${tool}@`);
  const hasTests = manifest.scripts.test !== '' && !manifest.scripts.test.includes('no test specified');
  const commands = (tool: string, install: string): DetectedCommands => ({
    setup_command: `${tool} ${install}`,
    test_command: hasTests ? `${tool} test` : undefined,
  });
  if (uses('pnpm', 'pnpm-lock.yaml'))
    return commands('pnpm', has('pnpm-lock.yaml') ? 'install --frozen-lockfile' : 'install');
  if (uses('yarn', 'yarn.lock'))
    return commands('yarn', has('.yarnrc.yml') ? 'install --immutable' : 'install --frozen-lockfile');
  if (has('package-lock.json') || has('npm-shrinkwrap.json')) return commands('npm', 'ci');
  return commands('npm', 'install --no-package-lock');
}

function cargo({ has }: Project): DetectedCommands | undefined {
  return has('Cargo.toml') ? { setup_command: 'cargo fetch', test_command: 'cargo test' } : undefined;
}

function go({ has }: Project): DetectedCommands | undefined {
  return has('go.mod') ? { setup_command: 'go mod download', test_command: 'go test ./...' } : undefined;
}

function pytest({ has, read }: Project): DetectedCommands | undefined {
  const requirements = ['requirements.txt', 'requirements-dev.txt'].filter(has);
  const isPackage = has('setup.py') || /^\[(project|build-system)\]/m.test(read('pyproject.toml'));
  const configured = ['pyproject.toml', 'setup.cfg', 'tox.ini'].some((file) => read(file).includes('pytest'));
  const hasTests = has('tests') || has('test');
  if (
    !configured &&
    !has('pytest.ini') &&
    !has('conftest.py') &&
    !(hasTests && (isPackage || requirements.length > 0))
  ) {
    return undefined;
  }
  if (has('uv.lock')) return { setup_command: 'uv sync --frozen', test_command: 'uv run pytest' };
  if (has('poetry.lock')) return { setup_command: 'poetry install', test_command: 'poetry run pytest' };
  if (!isPackage && requirements.length === 0) return { test_command: 'python3 -m pytest' };
  // Each worktree gets its own environment, so that an install never touches the user's Python.
  const wanted = [...requirements.map((file) => `-r ${file}`), ...(isPackage ? ['-e .'] : []), 'pytest'];
  return {
    setup_command: `python3 -m venv .venv && .venv/bin/pip install -q ${wanted.join(' ')}`,
    test_command: '.venv/bin/python -m pytest',
  };
}

function make({ read }: Project): DetectedCommands | undefined {
  const makefile = read('GNUmakefile') || read('Makefile') || read('makefile');
  const goal = ['test', 'check'].find((name) => new RegExp(`^${name}\\s*:(?!=)`, 'm').test(makefile));
  return goal ? { test_command: `make ${goal}` } : undefined;
}

/** The setup and test commands that a checkout's files suggest. The first toolchain with tests wins. */
export function detectCommands(checkout: string): DetectedCommands {
  const project: Project = {
    has: (file) => existsSync(join(checkout, file)),
    read: (file) => readTextIfPresent(join(checkout, file)) ?? '',
  };
  const found = [node, cargo, go, pytest, make].flatMap((detect) => detect(project) ?? []);
  const tested = found.find((commands) => commands.test_command);
  return { setup_command: tested?.setup_command ?? found[0]?.setup_command, test_command: tested?.test_command };
}
