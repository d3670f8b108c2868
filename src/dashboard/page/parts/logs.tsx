import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { LogGroup, LogText } from '../../shapes.ts';
import { useFollowEnd, useView } from '../live.ts';
import { scrollable, When } from './page.tsx';

function Log({ rig, source, name }: Record<'rig' | 'source' | 'name', string>): VNode {
  const log = useView<LogText>('log', { rig, source, name }, { everyMs: 1500 });
  const follow = useFollowEnd(log.data?.text);
  return (
    <div class="console" {...follow} {...scrollable(name)}>
      <When of={log}>
        {({ text, cut }) => <pre>{`${cut ? '… only the end is shown\n' : ''}${text || 'It printed nothing.'}`}</pre>}
      </When>
    </div>
  );
}

export function Logs({ rig, groups }: { rig: string; groups: LogGroup[] }): VNode {
  const [chosen, choose] = useState<string>();
  const all = groups.flatMap(({ source, names }) => names.map((name) => ({ source, name, key: `${source}/${name}` })));
  const shown = all.find(({ key }) => key === chosen) ?? all[0];
  return (
    <div class="logs">
      {groups.map(({ title, source, names }) => (
        <div key={source} class="line">
          <span class="muted">{title}</span>
          {names.map((name) => {
            const key = `${source}/${name}`;
            return (
              <button
                key={key}
                type="button"
                class="small"
                aria-pressed={key === shown?.key}
                onClick={() => choose(key)}
              >
                {name}
              </button>
            );
          })}
        </div>
      ))}
      {shown && <Log rig={rig} {...shown} />}
    </div>
  );
}
