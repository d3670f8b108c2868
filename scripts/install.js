// Installs what building needs, and with --tests what testing needs. Does nothing when all is current.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, lstatSync, mkdirSync, readFileSync, realpathSync, unlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = dirname(dirname(fileURLToPath(import.meta.url)));

// A global install from a git URL runs this script with its own npm settings, which would redirect ours.
const inherited = /^npm_config_(global|prefix|location|omit|dry_run|allow_scripts)$/i;
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)));

function installLocked(folder) {
  const stamp = join(folder, 'node_modules', '.installed-lock');
  const wanted = createHash('sha256')
    .update(readFileSync(join(folder, 'package-lock.json')))
    .digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;
  const flags = ['--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'];
  execFileSync('npm', ['ci', ...flags], { cwd: folder, env, stdio: ['ignore', 2, 2] });
  writeFileSync(stamp, wanted);
}

// During `npm install` the tree is npm's to manage, unless it left the build tools out.
const npmDidIt = process.env.npm_lifecycle_event === 'prepare' && existsSync(join(root, 'node_modules', 'esbuild'));
if (!npmDidIt) installLocked(root);
if (process.argv.includes('--tests')) installLocked(join(root, 'test', 'pinned'));

// To build a git URL for `npm install -g`, npm runs a second global install, which leaves a link to its
// temporary clone where the package belongs. This, its last call of `prepare`, puts a folder back.
// `bundleDependencies` in package.json makes npm finish all that before it unpacks any dependency there.
const slot = join(process.env.npm_config_global_prefix ?? '', 'lib', 'node_modules', 'gastown-ts');
const lastPrepare = root.includes(join('_cacache', 'tmp', 'git-clone')) && !process.env._PACOTE_NO_PREPARE_;
if (lastPrepare && lstatSync(slot, { throwIfNoEntry: false })?.isSymbolicLink() && realpathSync(slot) === root) {
  unlinkSync(slot);
  mkdirSync(slot);
}
