// node scripts/save-release.js: saves a town as this version stores it, under test/releases/<version>/.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const cwd = fileURLToPath(new URL('..', import.meta.url));
const run = (program, ...args) => spawnSync(program, args, { cwd, stdio: 'inherit' }).status ?? 1;

// It runs under vitest, because the scratch town and the stand-ins are the tests' own.
process.exitCode =
  run('npm', 'run', '--silent', 'build') ||
  run('npx', 'vitest', 'run', '--config', 'test/releases/save/vitest.config.ts');
