import { rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { writeAtomically } from '../system/files.ts';
import { commitTree, git } from '../system/git.ts';
import type { Change } from './change.ts';

/** Files that coding agents obey on sight. */
const STEERS_AGENTS =
  /(^|\/)((CLAUDE|AGENTS|GEMINI)(\.\w+)?\.md|\.mcp\.json|opencode\.jsonc?|\.cursorrules|\.(claude|codex|gemini|cursor|opencode)(\/.*)?)$/is;

/** Makes an empty repository that reads another's objects and shares none of its refs. */
export async function initBorrowing(gitDir: string, lender: string, flags: string[]): Promise<void> {
  const asked = ['rev-parse', '--show-object-format', '--path-format=absolute', '--git-path', 'objects'];
  const [format, ...objects] = (await git(lender, asked)).split('\n');
  const folder = flags.includes('--bare') ? gitDir : dirname(gitDir);
  await git(lender, ['init', '--quiet', '--template=', `--object-format=${format}`, ...flags, '--', folder]);
  writeAtomically(join(gitDir, 'objects', 'info', 'alternates'), `${objects.join('\n')}\n`);
}

/**
 * Lends a reviewer a repository of its own with two commits, before and after. It has no way to the branch
 * and none of the author's messages, and what it says to coding agents is what the target says.
 */
export async function withReviewCheckout<Result>(
  { repo, base, commit, paths }: Pick<Change, 'repo' | 'base' | 'commit' | 'paths'>,
  folder: string,
  work: () => Promise<Result>,
): Promise<Result> {
  const remove = (path: string): void => rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  remove(folder);
  try {
    await initBorrowing(join(folder, '.git'), repo, ['--initial-branch=review']);
    const author = { name: 'gate', email: 'gate@gastown.invalid' };
    const before = await commitTree(folder, { tree: `${base}^{tree}`, parents: [], message: 'Before', author });
    const after = await commitTree(folder, { tree: `${commit}^{tree}`, parents: [before], message: 'After', author });
    const env = { GIT_LFS_SKIP_SMUDGE: '1', GIT_LITERAL_PATHSPECS: '1' };
    await git(folder, ['reset', '--quiet', '--hard', after], { env });
    const steering = paths.filter((path) => STEERS_AGENTS.test(path));
    if (steering.length > 0) {
      const restore = ['restore', `--source=${before}`, '--pathspec-from-file=-', '--pathspec-file-nul'];
      await git(folder, restore, { env, input: steering.join('\0') });
    }
    return await work();
  } finally {
    remove(folder);
  }
}
