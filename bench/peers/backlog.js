// Backlog.md, at its quickest: its own binary without the Node launcher, no git, and closed tasks in `completed/`.
import { mkdirSync } from 'node:fs';
import { fromNpm, VERSIONS } from './install.js';
import { READY_LIMIT, seededIssues, thirdOf } from './issues.js';

const OFFLINE = ['--no-git', '--check-branches', 'false', '--include-remote', 'false', '--integration-mode', 'none'];

/** As `backlog task create` writes it. */
const taskFile = ({ number, title, description, closed, priority, label, time, blockers }) => `---
id: TASK-${number}
title: ${title}
status: ${closed ? 'Done' : 'To Do'}
assignee: []
created_date: '${time.slice(0, 16).replace('T', ' ')}'
labels:
  - ${label}
dependencies: [${blockers.map((blocker) => `TASK-${blocker}`).join(', ')}]
priority: ${['high', 'medium', 'low'][thirdOf(priority)]}
ordinal: ${number * 1000}
---

## Description

<!-- SECTION:DESCRIPTION:BEGIN -->
${description}
<!-- SECTION:DESCRIPTION:END -->
`;

export function backlog(scratch, size) {
  const folder = `backlog${size}`;
  const [cwd, file] = [scratch.path(folder), fromNpm(`backlog.md-${process.platform}-${process.arch}/backlog`)];
  mkdirSync(cwd);
  scratch.run(cwd, file, ['init', folder, '--defaults', ...OFFLINE]);
  for (const issue of seededIssues(size)) {
    const name = `task-${issue.number} - ${issue.title.replaceAll(' ', '-')}.md`;
    scratch.write(`${folder}/backlog/${issue.closed ? 'completed' : 'tasks'}/${name}`, taskFile(issue));
  }
  return {
    name: `Backlog.md ${VERSIONS['backlog.md']}`,
    cwd,
    file,
    args: {
      create: (title) => ['task', 'create', title],
      ready: () => ['task', 'list', '--ready', '--sort', 'priority', '--limit', `${READY_LIMIT}`, '--json'],
      show: (number) => ['task', 'view', `${number}`, '--json'],
      close: (number) => ['task', 'edit', `${number}`, '--status', 'Done'],
    },
    titles: (stdout) => JSON.parse(stdout).tasks.map(({ title }) => title),
    marked: () =>
      JSON.parse(scratch.run(cwd, file, ['task', 'list', '--json']).stdout).tasks.map(({ id, title, status }) => ({
        id,
        title,
        closed: status === 'Done',
      })),
  };
}
