import { commitTree, git, type Person } from '../system/git.ts';
import { mergeTrees, treeOf } from '../system/merge-trees.ts';
import { withTrailers } from './messages.ts';

export interface OwnCommit {
  id: string;
  parents: string[];
  author: Person;
  authorDate: string;
  message: string;
}

export interface Replay {
  repo: string;
  commits: OwnCommit[];
  onto: string;
  /** What merging the whole branch gives. The replay must end with the same files. */
  tree: string;
  committer: Person;
  trailers: string[];
}

const MOST_COMMITS = 200;

/** The commits that `head` has and none of the others do, oldest first. */
export async function commitsOnlyIn(repo: string, head: string, others: string[]): Promise<OwnCommit[]> {
  const flags = ['-z', '--topo-order', '--reverse', '--no-show-signature', '--encoding=UTF-8'];
  const log = await git(repo, ['log', ...flags, '--format=%H%n%P%n%an%n%ae%n%aI%n%B', head, '--not', ...others, '--']);
  return log
    .split('\0')
    .filter(Boolean)
    .map((entry) => {
      const [id = '', parents = '', name = '', email = '', authorDate = '', ...message] = entry.split('\n');
      return { id, parents: parents.split(' '), author: { name, email }, authorDate, message: message.join('\n') };
    });
}

/**
 * Copies commits one by one, as a rebase does, and returns the last copy. Returns nothing where that cannot give
 * the merged files, as when the branch settled a conflict in a merge commit.
 */
export async function replay({ repo, commits, onto, tree, committer, trailers }: Replay): Promise<string | undefined> {
  if (commits.length > MOST_COMMITS) return undefined;
  let head = onto;
  let files = await treeOf(repo, onto);
  for (const { id, parents, author, authorDate, message } of commits) {
    if (parents.length > 1) continue;
    const merged = await mergeTrees(repo, head, id, parents[0]);
    if (merged.type === 'conflict') return undefined;
    if (merged.tree === files) continue;
    files = merged.tree;
    const copy = { tree: files, parents: [head], message: withTrailers(message, trailers) };
    head = await commitTree(repo, { ...copy, author: author.name ? author : committer, authorDate, committer });
  }
  return files === tree ? head : undefined;
}
