import { cpSync, existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ADAPTERS } from '../../../agents/adapters.ts';
import { type Agent, defineAgent } from '../../../agents/catalog.ts';
import { accountFolder, hasLogin } from '../../../agents/login.ts';
import { createIssue } from '../../../beads/create.ts';
import { loadFormula } from '../../../beads/formula.ts';
import type { Issue } from '../../../beads/issue.ts';
import type { Store } from '../../../beads/store.ts';
import { UserError } from '../../../system/errors.ts';
import { git, identityEnv } from '../../../system/git.ts';
import { readTemplate, templatePath } from '../../../system/installation.ts';
import { shellQuote } from '../../../system/text.ts';
import { addRig } from '../../../town/add-rig.ts';
import type { Rig } from '../../../town/rigs.ts';
import { rigSettingsFile } from '../../../town/settings/rig.ts';
import { townSettingsFile } from '../../../town/settings/town.ts';
import { gitIdentity, installTown } from '../../../town/town.ts';
import { DEFAULT_FORMULA, sling } from '../../../work/sling.ts';

export const SCRIPTED_AGENT = 'demo-script';

interface SampleIssue {
  name: string;
  title: string;
  description: string;
  verify: string;
  after?: string;
}

/** A town whose one rig is the sample project, behind a bare remote in the same folder. */
export async function buildSampleTown(scratch: string): Promise<Rig> {
  const town = await installTown(join(scratch, 'town'), {});
  const [project, remote] = [join(scratch, 'shop'), join(scratch, 'shop.git')];
  cpSync(templatePath('demo', 'shop'), project, { recursive: true });
  await git(project, ['init', '--quiet', '--initial-branch=main']);
  await git(project, ['add', '--all', '--force']);
  const env = identityEnv(gitIdentity(town, 'overseer'));
  await git(project, ['commit', '--quiet', '--no-gpg-sign', '--message=Open the shop'], { env });
  await git(scratch, ['clone', '--quiet', '--bare', project, remote]);

  const rig = await addRig(town, { name: 'shop', address: remote, cwd: scratch });
  // The shop has no dependencies, and this way the demo needs neither npm nor a network.
  await rigSettingsFile(rig).set('merge_queue', { test_command: 'node --test' });
  const command = [process.execPath, templatePath('demo', 'agent.js')].map(shellQuote).join(' ');
  await defineAgent(town, SCRIPTED_AGENT, { command });
  await townSettingsFile(town).set('default_agent', SCRIPTED_AGENT);
  return rig;
}

/** A scratch town has no login, so it uses that of the town that the user is in, or else the environment's. */
export function borrowLogin(usersTown: string | undefined, town: string, agent: Agent, env: NodeJS.ProcessEnv): void {
  const [theirs, ours] = [usersTown && accountFolder(usersTown, agent), accountFolder(town, agent)];
  if (theirs && existsSync(theirs)) {
    mkdirSync(dirname(ours), { recursive: true });
    symlinkSync(theirs, ours);
  }
  if (hasLogin(town, agent, env)) return;
  throw new UserError(
    `The agent "${agent.name}" has no login.`,
    `Set ${ADAPTERS[agent.type].account?.keys[0]}, or run the demo inside a town after: gt config agent login ${agent.name}`,
  );
}

export function slingSampleIssues(rig: Rig, store: Store, agent: string): Issue[] {
  const formula = loadFormula(DEFAULT_FORMULA, []);
  const ids = new Map<string, string>();
  return (JSON.parse(readTemplate('demo', 'issues.json')) as SampleIssue[]).map(
    ({ name, title, description, verify, after }) => {
      const dependencies = after ? [{ id: ids.get(after) ?? after, type: 'blocks' }] : [];
      const { id } = createIssue(store, { fields: { title, description, notes: `verify: ${verify}` }, dependencies });
      ids.set(name, id);
      return sling(store, rig, id, { formula, agent });
    },
  );
}
