import type { VNode } from 'preact';
import { duration, plural } from '../../../system/text.ts';
import type { Overview } from '../../shapes.ts';
import { useView } from '../live.ts';
import { CostStat } from '../parts/cost-stat.tsx';
import { FirstSteps } from '../parts/empty.tsx';
import { CardRows, Happenings } from '../parts/marks.tsx';
import { Page, Panel, Stat, When } from '../parts/page.tsx';
import { Questions } from '../parts/question.tsx';
import { href } from '../route.ts';

function Stats({ overview: { rigs, agents, today, questionCount } }: { overview: Overview }): VNode {
  const total = (count: (rig: Overview['rigs'][number]) => number): number =>
    rigs.reduce((sum, rig) => sum + count(rig), 0);
  const inHand = total((rig) => rig.queued + rig.working + rig.checking + rig.merging + rig.waiting);
  const landedNote = `${total((rig) => rig.merging)} in the merge queue`;
  return (
    <div class="stats">
      <Stat
        label="Needs you"
        value={questionCount}
        tone={questionCount > 0 ? 'amber' : undefined}
        note={questionCount > 0 ? 'listed below' : 'nothing waits for you'}
      />
      <Stat label="In hand" value={inHand} note={`${plural(agents.length, 'agent')} at work`} to={href('board')} />
      <Stat label="Landed today" value={total((rig) => rig.landed_today)} note={landedNote} to={href('queue')} />
      <CostStat label="Cost today" spend={today} to={href('costs')} />
    </div>
  );
}

function Agents({ agents, rigs }: Overview): VNode {
  return (
    <Panel title="Agents at work">
      {rigs.map(({ name, note }) => note && <p key={name} class="aside">{`${name}: ${note}`}</p>)}
      {agents.length === 0 && <p class="aside">No agent is running.</p>}
      <ul class="rows">
        {agents.map(({ name, issue, title, step, action, started_at: started }) => (
          <li key={issue}>
            <a class="row" href={href('issue', issue, 'transcript')}>
              <span class="grow">
                <span class="clip">{title}</span>
                <small class="clip">
                  {name} · {duration(Date.now() - Date.parse(started))}
                  {action && ` · ${action}`}
                </small>
              </span>
              <span class={`badge ${step === 'close gate' ? 'violet' : 'blue'}`}>{step}</span>
            </a>
          </li>
        ))}
      </ul>
    </Panel>
  );
}

export function OverviewView(): VNode {
  // An agent's last action is in its transcript, and changes no store.
  const loaded = useView<Overview>('overview', {}, { everyMs: 3000 });
  return (
    <Page title="Overview">
      <When of={loaded}>
        {(overview) => {
          const { questions, questionCount, agents, landed, activity } = overview;
          const untouched = questionCount + agents.length + landed.length + activity.length === 0;
          if (untouched) return <FirstSteps icon="overview" />;
          return (
            <div class="stack">
              <Stats overview={overview} />
              <div class="columns">
                <div class="stack">
                  {questionCount > 0 && (
                    <Panel title="Needs you">
                      <Questions list={questions} />
                      {questionCount > questions.length && (
                        <p class="aside">{questionCount - questions.length} more will show as these are answered.</p>
                      )}
                    </Panel>
                  )}
                  <Agents {...overview} />
                  <Panel title="Last landed">
                    {landed.length > 0 ? <CardRows cards={landed} /> : <p class="aside">Nothing has landed yet.</p>}
                  </Panel>
                </div>
                <Panel title="Activity">
                  {activity.length > 0 ? (
                    <Happenings list={activity} withIssue />
                  ) : (
                    <p class="aside">Nothing lately.</p>
                  )}
                </Panel>
              </div>
            </div>
          );
        }}
      </When>
    </Page>
  );
}
