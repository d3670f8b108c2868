import { existsSync, mkdirSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { configKey, readConfig, writeConfig } from '../../../beads/config.ts';
import { exportPath, foreignDatabaseNotice, writeExport } from '../../../beads/export.ts';
import {
  checkPrefix,
  configuredPrefix,
  initBeadsDir,
  prefixFromName,
  prefixInUse,
  prefixOf,
} from '../../../beads/init.ts';
import { countIssues } from '../../../beads/queries.ts';
import { UserError } from '../../../system/errors.ts';
import { findUpward } from '../../../system/files.ts';
import { installedVersion } from '../../../system/installation.ts';
import { plural } from '../../../system/text.ts';
import { rigNameAt, townAbove } from '../../../town/locate.ts';
import { table } from '../../context.ts';
import { type Run, Session } from '../session.ts';

export function addSetupCommands(program: Command, run: Run): void {
  program
    .command('init')
    .description('start tracking issues in this folder')
    .option('-p, --prefix <prefix>', "what ids start with (default: the folder's name)")
    .option('--merge-driver', "have git merge the issues by field; this changes the repository's git config")
    .action(run(init));
  program.command('where').description('say which store is in use, and why').action(run(where));
  program.command('info').description('describe the store').action(run(info));
  program
    .command('doctor')
    .description("check the store's health")
    .option('--fix', 'mend what can be; a damaged database is rebuilt from the export, and kept')
    .action(run(async (session, options: { fix?: boolean }) => (await import('./doctor.ts')).doctor(session, options)));

  const config = program.command('config').description('settings, kept in .beads/config.yaml');
  config.command('list').description('list the settings').action(run(listConfig));
  config.command('get <key>').description('print one').action(run(getConfig));
  config.command('set <key> <value>').description('change one').action(run(setConfig));
  config
    .command('unset <key>')
    .description('remove one')
    .action(run((session, key: string) => setConfig(session, key, undefined)));
  const version = run((session) =>
    session.report({ version: installedVersion() }, () => [`bd version ${installedVersion()}`]),
  );
  program.command('version').description('print the version').action(version);
}

async function init(outer: Session, options: { prefix?: string; mergeDriver?: boolean }): Promise<void> {
  const { cwd, env, context, globals } = outer;
  const town = townAbove(cwd);
  if (town && (rigNameAt(town, cwd) || existsSync(join(cwd, 'mayor', 'town.json')))) {
    throw new UserError(
      `This folder already has a store, which its town made: ${outer.location.dir}`,
      'Use it as it is: bd ready',
    );
  }
  const inRepository = findUpward(cwd, '.git') !== undefined;
  if (options.mergeDriver && !inRepository)
    throw new UserError('A merge driver needs a git repository.', 'Run: git init');
  const asked = options.prefix === undefined ? undefined : checkPrefix(options.prefix);
  const dir = resolve(cwd, env.BEADS_DIR || '.beads');
  mkdirSync(dir, { recursive: true });
  const session = new Session(context, { ...globals, db: globals.db ?? dir });
  try {
    const { store, location } = session;
    const prefix = asked ?? configuredPrefix(store.dir) ?? prefixInUse(store) ?? prefixFromName(basename(cwd));
    if (!location.town) initBeadsDir(store.dir, prefix);
    if (!existsSync(exportPath(store.dir))) writeExport(store);
    if (options.mergeDriver) await (await import('../../../beads/sync/merge-driver.ts')).installMergeDriver(store.dir);
    const count = countIssues(store, {});
    const driver = options.mergeDriver
      ? 'git now merges issues.jsonl by field. Commit .beads/.gitattributes; each clone runs this once.'
      : 'To have git itself merge issues.jsonl by field, run: bd init --merge-driver';
    outer.confirm({ path: store.dir, prefix }, () => [
      `Issues are kept in ${store.dir}, with ids such as ${prefix}-a1b.${count > 0 ? ` It holds ${plural(count, 'issue')}.` : ''}`,
      ...(inRepository ? [driver] : []),
      'Next: bd create "What needs doing"',
    ]);
  } finally {
    session.close();
  }
}

function placeOf({ store, location }: Session): Record<string, string | undefined> {
  const { town, rig, reason } = location;
  return { path: store.dir, prefix: prefixOf(store), database_path: store.db.path, town, rig, reason };
}

function factLines(facts: object): string[] {
  return table(
    Object.entries(facts).flatMap(([name, value]) =>
      value === undefined ? [] : [[name.replaceAll('_', ' '), String(value)]],
    ),
  );
}

function where(session: Session): void {
  const place = placeOf(session);
  session.report(place, () => factLines(place));
}

function info(session: Session): void {
  const { store } = session;
  const facts = {
    ...placeOf(session),
    export_path: exportPath(store.dir),
    issue_count: countIssues(store, {}),
    actor: session.actor,
    version: installedVersion(),
    warning: foreignDatabaseNotice(store),
  };
  session.report(facts, () => factLines(facts));
}

function settings({ store }: Session): Map<string, string> {
  return new Map([['issue-prefix', prefixOf(store)], ...readConfig(store.dir)]);
}

function listConfig(session: Session): void {
  const all = [...settings(session)];
  session.report(
    all.map(([key, value]) => ({ key, value })),
    () => table(all),
  );
}

function getConfig(session: Session, key: string): void {
  const value = settings(session).get(configKey(key)) ?? '';
  session.report({ key, value }, () => [value]);
}

function setConfig(session: Session, key: string, given: string | undefined): void {
  session.requireLiveCaller();
  const isPrefix = configKey(key) === 'issue-prefix';
  if (isPrefix && session.location.town) {
    throw new UserError(
      "A rig's prefix is fixed: the town routes ids by it.",
      'It is chosen with: gt rig add --prefix',
    );
  }
  const value = isPrefix && given !== undefined ? checkPrefix(given) : given;
  writeConfig(session.location.dir, key, value);
  session.confirm({ key, value }, () => [value === undefined ? `Unset ${key}` : `Set ${key} to ${value}`]);
}
