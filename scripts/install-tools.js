// Installs the system programs that the tests need and this machine lacks. One that stays missing is a failure.
import { spawnSync } from 'node:child_process';

/** `program` is looked for on the PATH, unless it is a path; the other keys name its package for each installer. */
const TOOLS = [
  { program: 'git-lfs', apt: 'git-lfs', brew: 'git-lfs' },
  { program: 'python3', apt: 'python3', brew: 'python' },
  { program: 'zsh', apt: 'zsh', brew: 'zsh' },
  { program: 'fish', apt: 'fish', brew: 'fish' },
  { program: 'tmux', apt: 'tmux', brew: 'tmux' },
  ...(process.platform === 'linux'
    ? [
        { program: 'systemd-analyze', apt: 'systemd' },
        { program: 'chromium', apt: 'chromium' },
        { program: 'bwrap', apt: 'bubblewrap' },
      ]
    : [{ program: '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome', brew: 'google-chrome' }]),
];

const has = (program) => spawnSync('sh', ['-c', 'command -v "$1"', '-', program]).status === 0;
const missing = () => TOOLS.filter(({ program }) => !has(program));

function run(program, ...args) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  return spawnSync(program, args, { env, stdio: ['ignore', 2, 2] }).status === 0;
}

function installWithApt(packages) {
  // `sudo -n` fails where it would ask for a password.
  const apt = process.getuid() === 0 ? ['apt-get'] : ['sudo', '-n', 'apt-get'];
  const install = () => run(...apt, 'install', '--yes', '--no-install-recommends', ...packages);
  if (!install() && run(...apt, 'update')) install();
}

const wanted = missing();
if (wanted.length > 0) {
  if (has('apt-get')) installWithApt(wanted.flatMap(({ apt }) => apt ?? []));
  else if (has('brew')) run('brew', 'install', ...wanted.flatMap(({ brew }) => brew ?? []));
}
for (const { program } of missing()) {
  console.error(`The tests need ${program}, and it could not be installed. Install it, then run them again.`);
  process.exitCode = 1;
}
