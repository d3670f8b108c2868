// Taskwarrior, with hooks, recurrence and reminders off. A task's description is its title, so ours is an annotation.
import { taskProgram } from './install.js';
import { MARK, READY_LIMIT, seededIssues, thirdOf } from './issues.js';

const SETTINGS = ['confirmation=off', 'hooks=off', 'recurrence=off', 'nag=', 'verbose=nothing'];

const uuidOf = (number) => `${number.toString(16).padStart(8, 'a')}-0000-4000-8000-${`${number}`.padStart(12, '0')}`;

function taskOf({ number, title, description, closed, priority, label, time, blockers }) {
  const entry = time.replace(/[-:]|\.\d+/g, '');
  return {
    uuid: uuidOf(number),
    description: title,
    status: closed ? 'completed' : 'pending',
    entry,
    end: closed ? entry : undefined,
    priority: 'HML'[thirdOf(priority)],
    tags: [label],
    annotations: [{ entry, description }],
    depends: blockers.length > 0 ? blockers.map(uuidOf) : undefined,
  };
}

export function taskwarrior(scratch, size) {
  const folder = `taskwarrior${size}`;
  const [cwd, file] = [scratch.path(folder), taskProgram()];
  const settings = scratch.write(`${folder}/rc`, [`data.location=${cwd}`, ...SETTINGS, ''].join('\n'));
  const task = (...args) => [`rc:${settings}`, ...args];
  scratch.run(cwd, file, task('import'), JSON.stringify([...seededIssues(size)].map(taskOf)));
  // A report moves the completed tasks out of the file of pending ones.
  scratch.run(cwd, file, task('limit:1', 'list'));
  return {
    name: `Taskwarrior ${scratch.run(cwd, file, ['--version']).stdout.trim()}`,
    cwd,
    file,
    args: {
      create: (title) => task('add', title),
      ready: () => task(`limit:${READY_LIMIT}`, 'export', 'ready'),
      show: (number) => task(uuidOf(number), 'export'),
      close: (number) => task(uuidOf(number), 'done'),
    },
    titles: (stdout) => JSON.parse(stdout).map(({ description }) => description),
    marked: () =>
      JSON.parse(scratch.run(cwd, file, task(`description.has:${MARK}`, 'export')).stdout).map((one) => ({
        id: one.uuid,
        title: one.description,
        closed: one.status === 'completed',
      })),
  };
}
