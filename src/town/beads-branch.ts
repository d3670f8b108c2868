import { existsSync } from 'node:fs';
import { exportPath, writeExport } from '../beads/export.ts';
import type { Store } from '../beads/store.ts';
import { commitTree, findCommit, git } from '../system/git.ts';
import { gitIdentity } from './town.ts';

const BRANCH = 'refs/heads/beads-sync';

/** Commits a store's export to the branch `beads-sync` of a bare repository, if it has changed. */
export async function commitExport(town: string, store: Store, repo: string): Promise<void> {
  const revision = String(store.revision);
  if ((store.meta('committed_revision') ?? '0') === revision) return;
  if (!existsSync(repo)) await git(town, ['init', '--quiet', '--bare', '--template=', repo]);
  writeExport(store);
  const blob = await git(repo, ['hash-object', '-w', '--no-filters', '--', exportPath(store.dir)]);
  const folder = await git(repo, ['mktree'], { input: `100644 blob ${blob}\tissues.jsonl\n` });
  const tree = await git(repo, ['mktree'], { input: `040000 tree ${folder}\t.beads\n` });
  const parent = await findCommit(repo, BRANCH);
  const author = gitIdentity(town, store.actor);
  const commit = await commitTree(repo, { tree, parents: parent ? [parent] : [], message: 'Update beads\n', author });
  await git(repo, ['update-ref', BRANCH, commit, parent ?? '']);
  store.setMeta('committed_revision', revision);
}
