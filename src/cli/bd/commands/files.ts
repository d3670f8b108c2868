import { existsSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { exportPath, wholeExport, writeExport } from '../../../beads/export.ts';
import { describeRenames, type ImportResult, importRecords } from '../../../beads/import.ts';
import { describeProblems, type IssuesFile, parseIssuesFile } from '../../../beads/jsonl.ts';
import { messageOf, UsageError, UserError } from '../../../system/errors.ts';
import { writeAtomically } from '../../../system/files.ts';
import { readInput } from '../input.ts';
import type { Run, Session } from '../session.ts';
import type { SyncOptions } from './sync.ts';

const IMPORT_LIMIT = 1024 * 2 ** 20;

export function addFileCommands(program: Command, run: Run): void {
  program
    .command('sync')
    .description('export, commit, pull, merge by field, and push')
    .option('--from-main', "only take in the main branch's issues")
    .option('--flush-only', 'only write the export')
    .option('--import-only', 'only read the export, as every command does')
    .action(run(async (session, options: SyncOptions) => (await import('./sync.ts')).sync(session, options)));
  program
    .command('export')
    .description('print the issues as JSONL')
    .option('-o, --output <file>')
    .action(run(exportIssues));
  program
    .command('import [file]')
    .description('merge in a JSONL file, or standard input')
    .option('-i, --input <file>')
    .option('--dry-run', 'only say what would change')
    .action(run(importIssues));
  program
    .command('merge <output> <base> <ours> <theirs>')
    .description('merge two exports by field, as a git merge driver')
    .action(run(merge));
  // The git hooks of Beads call this. Every write has already done their work.
  program
    .command('hooks', { hidden: true })
    .command('run <hook> [args...]')
    .action(() => {});
}

function exportIssues(session: Session, { output }: { output?: string }): void {
  const { store, context } = session;
  if (output === undefined || output === '-') {
    context.stdout.write(wholeExport(store).toString());
    return;
  }
  const named = resolve(session.cwd, output);
  const path = existsSync(named) ? realpathSync(named) : named;
  if (/\.db(-wal|-shm)?$/.test(path))
    throw new UsageError(`${output} is the name of a database.`, 'Name a .jsonl file.');
  try {
    if (path === exportPath(store.dir)) session.notify(writeExport(store));
    // A device or a pipe must be written to, not replaced.
    else if (existsSync(path) && !statSync(path).isFile()) writeFileSync(path, wholeExport(store));
    else writeAtomically(path, wholeExport(store));
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`Cannot write ${output}: ${messageOf(error)}`, 'Free some space, or name another file.');
  }
  session.confirm({ path }, () => [`Exported to ${output}`]);
}

function refuseIfUnreadable(name: string, file: IssuesFile): void {
  if (file.issues.length + file.memories.length > 0 || !file.others.some(({ problem }) => problem)) return;
  throw new UserError(
    [`${name} holds no issue that can be read.`, ...describeProblems(name, file).slice(0, 3)].join('\n'),
    "Give a JSONL file, with one issue on each line; `jq -c '.[]'` makes one of a JSON array. Nothing was changed.",
  );
}

async function importIssues(
  session: Session,
  given: string | undefined,
  options: { input?: string; dryRun?: boolean },
): Promise<void> {
  const path = given ?? options.input ?? '-';
  if (path === '-' && session.context.stdin.isTTY) throw new UsageError('No file was named.', 'Run: bd import <file>');
  const name = path === '-' ? 'The input' : path;
  const file = parseIssuesFile(await readInput(session, path, IMPORT_LIMIT));
  refuseIfUnreadable(name, file);
  const { store } = session;
  const merge = (): ImportResult => {
    session.requireLiveCaller();
    store.setMeta('foreign_database', '');
    return importRecords(store, file, { source: name, asEdit: true });
  };
  const result = options.dryRun ? store.db.rehearse(merge) : store.transaction(merge);
  const kept = options.dryRun ? '' : ' It is kept in the export as it is.';
  session.notify([...describeProblems(name, file).map((problem) => problem + kept), ...describeRenames(result)]);
  const { created, updated, skipped } = result;
  const unreadable = file.others.filter(({ problem }) => problem).map(({ number }) => number);
  session.confirm({ created, updated, skipped, unreadable_lines: unreadable }, () => [
    `${options.dryRun ? 'Would import' : 'Imported'}: ${created} new, ${updated} changed, ${skipped} with nothing new.`,
  ]);
}

async function merge({ cwd }: Session, output: string, base: string, ours: string, theirs: string): Promise<void> {
  const { mergeExports } = await import('../../../beads/sync/merge-driver.ts');
  mergeExports(resolve(cwd, output), resolve(cwd, base), resolve(cwd, ours), resolve(cwd, theirs));
}
