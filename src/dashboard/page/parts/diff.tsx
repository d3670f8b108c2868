import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { plural } from '../../../system/text.ts';
import type { Diff, DiffFile, Patch } from '../../shapes.ts';
import { useView } from '../live.ts';
import { Empty } from './empty.tsx';
import { scrollable, When } from './page.tsx';

const OPEN_AT_FIRST = { files: 8, lines: 400 };
const SIGNS = { add: '+', del: '-', normal: ' ', hunk: '' };

type Place = { id: string; base: string; commit: string; index: number };

function Lines({ place, path }: { place: Place; path: string }): VNode {
  const patch = useView<Patch>('patch', place, { once: true });
  return (
    <When of={patch}>
      {({ lines, left }) => (
        <div class="patch" {...scrollable(`Changes to ${path}`)}>
          <table>
            <tbody>
              {lines.map(({ kind, before, after, text }, index) => (
                <tr key={index} class={kind}>
                  <td>{before}</td>
                  <td>{after}</td>
                  <td>{SIGNS[kind] + text}</td>
                </tr>
              ))}
            </tbody>
          </table>
          {left > 0 && <p class="aside">{plural(left, 'more line')} not shown.</p>}
          {lines.length === 0 && <p class="aside">No line of it changed.</p>}
        </div>
      )}
    </When>
  );
}

function File({ place, file }: { place: Place; file: DiffFile }): VNode {
  const { path, from, lines } = file;
  const early = place.index < OPEN_AT_FIRST.files;
  const [open, setOpen] = useState(early && (lines ? lines.added + lines.removed : 0) <= OPEN_AT_FIRST.lines);
  return (
    <details class="panel" open={open} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary class="file-head">
        <code class="grow">{from === path ? path : `${from} → ${path}`}</code>
        {lines && <span class="green ink">+{lines.added}</span>}
        {lines && <span class="red ink">−{lines.removed}</span>}
      </summary>
      {open && (lines ? <Lines place={place} path={path} /> : <p class="aside">It is binary, or over 1 MiB.</p>)}
    </details>
  );
}

export function DiffTab({ id }: { id: string }): VNode {
  // An agent's commits change no store.
  const diff = useView<Diff>('diff', { id }, { everyMs: 5000 });
  return (
    <When of={diff}>
      {({ range, files, fileCount }) =>
        range && fileCount > 0 ? (
          <div class="stack">
            <p class="muted">
              {plural(fileCount, 'file')} changed, from <code>{range.base.slice(0, 10)}</code> to{' '}
              <code>{range.commit.slice(0, 10)}</code>
              {fileCount > files.length && `. The first ${files.length} are listed.`}
            </p>
            {files.map((file, index) => (
              <File key={file.path} place={{ id, ...range, index }} file={file} />
            ))}
          </div>
        ) : (
          <Empty icon="file" title="No changes yet">
            What the agent commits shows here.
          </Empty>
        )
      }
    </When>
  );
}
