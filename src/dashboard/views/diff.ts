import parseDiff from 'parse-diff';
import type { Issue } from '../../beads/issue.ts';
import { WITHOUT_BEADS } from '../../gate/change.ts';
import type { OpenTown } from '../../overview/stores.ts';
import { UserError } from '../../system/errors.ts';
import { findCommit, git, splitNul, tryGit } from '../../system/git.ts';
import { spellOut } from '../../system/spell-out.ts';
import { clip } from '../../system/text.ts';
import { targetRef } from '../../town/repository.ts';
import type { Rig } from '../../town/rigs.ts';
import { assignmentOf } from '../../work/assignment.ts';
import { gateOf, roundOn } from '../../work/gate-record.ts';
import { isMergeRequest } from '../../work/merge-requests.ts';
import type { Diff, DiffFile, Patch } from '../shapes.ts';
import { locate } from '../stores.ts';

const MOST = { files: 300, lines: 3000, lineLength: 2000 };
// git takes a larger file for binary, and does not read it.
const DIFF = ['-c', 'core.bigFileThreshold=1m', 'diff-tree', '-r', '-M'];

/** An issue that is not slung is checked in a person's own clone. */
function repositoryOf(rig: Rig, issue: Issue): string {
  return (assignmentOf(issue) ? undefined : gateOf(issue).rounds.at(-1)?.checkout) ?? rig.repo;
}

/** Where the work may be, best first. Once `gt done` has pinned a commit, that is what a person is asked about. */
function revisionsOf(issue: Issue): (string | undefined)[] {
  if (isMergeRequest(issue)) return [issue.merge_request.commit];
  const assignment = assignmentOf(issue);
  if (!assignment) return [gateOf(issue).rounds.at(-1)?.commit];
  const { state, waiting_for: waitingFor, commit, saved, branch } = assignment;
  const unpinned = [state === 'stopped' ? saved?.files : undefined, branch && `refs/heads/${branch}`, saved?.head];
  const inProgress =
    ['queued', 'working', 'stopped'].includes(state) || waitingFor === 'checkpoint' || waitingFor === 'budget';
  return inProgress ? [...unpinned, commit] : [commit, assignment.landed_commit, ...unpinned];
}

async function rangeOf(rig: Rig, issue: Issue): Promise<Diff['range']> {
  const repo = repositoryOf(rig, issue);
  for (const revision of revisionsOf(issue)) {
    const commit = revision && (await findCommit(repo, revision));
    if (!commit) continue;
    const landed = commit === assignmentOf(issue)?.landed_commit;
    const base =
      roundOn(issue, commit)?.base ??
      (landed
        ? await findCommit(repo, `${commit}^`)
        : (await tryGit(repo, ['merge-base', targetRef(rig), commit])).stdout);
    if (base) return { base, commit };
  }
  return undefined;
}

async function filesChanged(repo: string, base: string, commit: string): Promise<DiffFile[]> {
  const fields = splitNul(
    await git(repo, [...DIFF, '-z', '--numstat', '--end-of-options', base, commit, ...WITHOUT_BEADS]),
  );
  const files: DiffFile[] = [];
  for (let at = 0; at < fields.length; ) {
    const [, added, removed, name] = /^(\S+)\t(\S+)\t(.*)$/s.exec(fields[at++] ?? '') ?? [];
    // A rename has no name here, and its two in the next fields.
    const [from = '', path = ''] = name ? [name, name] : [fields[at++], fields[at++]];
    files.push({ path, from, lines: added === '-' ? undefined : { added: Number(added), removed: Number(removed) } });
  }
  return files;
}

export async function diffOf(look: OpenTown, { id }: { id: string }): Promise<Diff> {
  const { rig, issue } = locate(look, id);
  const range = await rangeOf(rig, issue);
  const files = range ? await filesChanged(repositoryOf(rig, issue), range.base, range.commit) : [];
  const shown = files
    .slice(0, MOST.files)
    .map((file) => ({ ...file, path: spellOut(file.path), from: spellOut(file.from) }));
  return { range, files: shown, fileCount: files.length };
}

/** A file is named by its place in the list, since the page is not given every name exactly. */
export async function patchOf(
  look: OpenTown,
  { id, base, commit, index }: { id: string; base: string; commit: string; index: number },
): Promise<Patch> {
  const { rig, issue } = locate(look, id);
  const repo = repositoryOf(rig, issue);
  const file = (await filesChanged(repo, base, commit))[index];
  if (!file) throw new UserError('The change has no such file.', 'Reload the page.');
  const text = await git(repo, ['--literal-pathspecs', ...DIFF, '-p', base, commit, '--', file.from, file.path]);
  const lines = parseDiff(text)
    .flatMap(({ chunks }) => chunks)
    .flatMap(({ content, changes }): Patch['lines'] => [
      { kind: 'hunk', text: content },
      ...changes.map((change): Patch['lines'][number] => {
        const line = { kind: change.type, text: change.content.slice(1) };
        if (change.content.startsWith('\\')) return { kind: 'hunk', text: change.content };
        if (change.type === 'normal') return { ...line, before: change.ln1, after: change.ln2 };
        return change.type === 'add' ? { ...line, after: change.ln } : { ...line, before: change.ln };
      }),
    ]);
  const shown = lines
    .slice(0, MOST.lines)
    .map((line) => ({ ...line, text: spellOut(clip(line.text, MOST.lineLength)) }));
  return { lines: shown, left: lines.length - shown.length };
}
