import parseDiff from 'parse-diff';
import type { Issue } from '../../beads/issue.ts';
import { WITHOUT_BEADS } from '../../gate/change.ts';
import type { OpenTown } from '../../overview/stores.ts';
import { findCommit, git, splitNul, tryGit } from '../../system/git.ts';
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
const UNSEEN = /(?![\t\r])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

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

export async function diffOf(look: OpenTown, { id }: { id: string }): Promise<Diff> {
  const { rig, issue } = locate(look, id);
  const range = await rangeOf(rig, issue);
  if (!range) return { files: [], fileCount: 0 };
  const args = [...DIFF, '-z', '--numstat', '--end-of-options', range.base, range.commit, ...WITHOUT_BEADS];
  const fields = splitNul(await git(repositoryOf(rig, issue), args));
  const files: DiffFile[] = [];
  for (let at = 0; at < fields.length; ) {
    const [, added, removed, name] = /^(\S+)\t(\S+)\t(.*)$/s.exec(fields[at++] ?? '') ?? [];
    // A rename has no name here, and its two in the next fields.
    const [from = '', path = ''] = name ? [name, name] : [fields[at++], fields[at++]];
    files.push({ path, from, lines: added === '-' ? undefined : { added: Number(added), removed: Number(removed) } });
  }
  return { range, files: files.slice(0, MOST.files), fileCount: files.length };
}

/** A reviewer must see that code holds such characters, so here they are spelled out and not dropped. */
function visible(text: string): string {
  const spell = (character: string): string =>
    `<U+${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}>`;
  return clip(text, MOST.lineLength).replace(UNSEEN, spell);
}

export async function patchOf(
  look: OpenTown,
  { id, base, commit, path, from }: Record<'id' | 'base' | 'commit' | 'path' | 'from', string>,
): Promise<Patch> {
  const { rig, issue } = locate(look, id);
  const text = await git(repositoryOf(rig, issue), [
    '--literal-pathspecs',
    ...DIFF,
    '-p',
    base,
    commit,
    '--',
    from,
    path,
  ]);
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
  const shown = lines.slice(0, MOST.lines).map((line) => ({ ...line, text: visible(line.text) }));
  return { lines: shown, left: lines.length - shown.length };
}
