import type { Issue } from '../beads/issue.ts';
import { commitTree, git, gitFailure, splitNul, tryGit } from '../system/git.ts';
import { oneLine } from '../system/text.ts';
import type { Rig } from '../town/rigs.ts';
import { gitIdentity } from '../town/town.ts';
import type { MergeRequest } from '../work/merge-requests.ts';

export type Applied = { type: 'commit'; commit: string } | { type: 'conflict'; files: string[] } | { type: 'empty' };

/** Makes one commit of a request's change on top of `base`. A conflict is reported, never resolved. */
export async function applyRequest(rig: Rig, request: MergeRequest, issue: Issue, base: string): Promise<Applied> {
  const args = ['merge-tree', '--write-tree', '-z', '--name-only', '--no-messages', base, request.merge_request.commit];
  const result = await tryGit(rig.repo, args);
  const [tree, ...files] = splitNul(result.stdout);
  if (!tree) throw gitFailure(args, result);
  if (result.exitCode !== 0) return { type: 'conflict', files };
  if (tree === (await git(rig.repo, ['rev-parse', `${base}^{tree}`]))) return { type: 'empty' };
  const commit = await commitTree(rig.repo, {
    tree,
    parents: [base],
    message: `${oneLine(issue.title)}\n\nIssue: ${issue.id}\n`,
    author: gitIdentity(rig.town, request.merge_request.author),
    committer: gitIdentity(rig.town, `${rig.name}/refinery`),
  });
  return { type: 'commit', commit };
}
