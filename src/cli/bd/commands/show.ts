import type { Command } from 'commander';
import { lookUp } from '../../../beads/ids.ts';
import { isLive } from '../../../beads/issue.ts';
import { detailLines, eventLines } from '../format.ts';
import { detailJson } from '../json.ts';
import type { Run, Session } from '../session.ts';

export function addShowingCommands(program: Command, run: Run): void {
  program.command('show <ids...>').description('show issues in full').action(run(show));
  program
    .command('history <id>')
    .description('show what happened to an issue here, with each value that an edit or a merge replaced')
    .action(run(history));
}

function show(session: Session, ids: string[]): void {
  const held = ids.map(session.resolve);
  session.report(session.globals.json && held.map(({ store, issue }) => detailJson(store, issue)), () => [
    held.map(({ store, issue }) => detailLines(store, issue).join('\n')).join('\n\n'),
  ]);
}

function history(session: Session, id: string): void {
  const { store, issue } = lookUp(session.store, id) ?? session.resolve(id);
  const events = store.events('WHERE issue_id = ? ORDER BY seq', issue.id);
  session.report(events, () => [
    ...(isLive(issue) ? [] : [...detailLines(store, issue), '']),
    ...(events.length > 0 ? events.flatMap(eventLines) : ['It has not changed since it was read in.']),
  ]);
}
