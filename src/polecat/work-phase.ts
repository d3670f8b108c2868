import { join } from 'node:path';
import type { Agent } from '../agents/catalog.ts';
import { agentFor, describeOutage } from '../agents/outages.ts';
import { type AgentExit, startSession } from '../agents/session.ts';
import { Transcript } from '../agents/transcript.ts';
import type { Issue } from '../beads/issue.ts';
import { advance } from '../beads/molecule.ts';
import { writeAtomically } from '../system/files.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { type AssignedIssue, getAssigned, move } from '../work/assignment.ts';
import { attemptsAt, recordAgent, recordConversation } from '../work/attempts.ts';
import { stop } from '../work/outcomes.ts';
import { rulesOf } from '../work/step-rules.ts';
import { AgentWatch } from './agent-watch.ts';
import { pauseAtCheckpoint } from './checkpoint.ts';
import { agentEnvironment } from './environment.ts';
import { judgeExit } from './judge-exit.ts';
import { polecatPrompt } from './prompt.ts';
import { readyWorktree } from './ready-worktree.ts';
import { conclude, issueIn, type Run, repeatUntil } from './run.ts';

const LOOK_EVERY_MS = 500;

/** Takes an issue that is `working` through one run of its agent. */
export async function workPhase(run: Run, left: AbortSignal): Promise<void> {
  const { rig, store, attempt } = run;
  const setupFailure = await readyWorktree(run, left);
  if (setupFailure) {
    const reason = `The rig's setup fails on ${rig.target}, so no agent was started: ${setupFailure}`;
    return conclude(run, 'working', ({ id }) => stop(store, id, reason));
  }
  const issue = issueIn(run, 'working');
  if (!issue) return;
  const step = advance(store, issue.assignment.molecule);
  if (step && rulesOf(step).checkpoint) return conclude(run, 'working', () => pauseAtCheckpoint(run, issue, step));

  const { agent, outage } = agentFor(rig, store, issue);
  if (outage)
    return conclude(run, 'working', ({ id }) => move(store, id, 'queued', { reason: describeOutage(agent, outage) }));
  const transcript = new Transcript(rig.attempt(attempt.id));
  const exit = await runAgent(run, { issue, step, agent, transcript }, left);
  if (exit && issueIn(run, 'working')) await judgeExit(run, agent, exit, transcript);
}

interface Task {
  issue: AssignedIssue;
  step: Issue | undefined;
  agent: Agent;
  transcript: Transcript;
}

/** Returns how the agent ended, unless the town ended it and has already recorded why. */
async function runAgent(run: Run, task: Task, left: AbortSignal): Promise<AgentExit | undefined> {
  const { rig, store, attempt } = run;
  const { issue, step, agent, transcript } = task;
  const settings = rigSettings(rig);
  const prompt = await polecatPrompt(rig, store, issue);
  const promptFile = join(rig.attempt(attempt.id), 'prompt.md');
  writeAtomically(promptFile, prompt);
  const resume = conversationToResume(run, task);
  recordAgent(store, attempt.id, agent.name, step?.id ?? null);
  left.throwIfAborted();

  const session = startSession({
    agent,
    town: rig.town,
    cwd: rig.polecat(attempt.polecat),
    env: agentEnvironment(rig, attempt, promptFile),
    prompt,
    resume,
    onEvent(event) {
      try {
        transcript.append(event);
        if (event.type === 'started') recordConversation(store, attempt.id, event.conversation);
        watch.observe(event);
      } catch (error) {
        run.log.warn({ err: error }, 'could not handle an event');
      }
    },
  });
  const watch = new AgentWatch(run, settings, agent, session, transcript);
  let grace: NodeJS.Timeout | undefined;
  left.addEventListener('abort', () => {
    // An agent that said it is done may finish its sentence. One whose work was taken away may not.
    const saidDone = getAssigned(store, issue.id).assignment.exit !== undefined;
    grace = setTimeout(() => void session.end(), saidDone ? settings.polecat.exit_grace_seconds * 1000 : 0).unref();
  });
  const exit = await repeatUntil(run, session.exited, LOOK_EVERY_MS, () => watch.look());
  clearTimeout(grace);
  // An agent may close its last step and leave between two looks.
  watch.lookAtStep();
  return watch.concluded ? undefined : exit;
}

/** Only the latest run counts: if it could not resume, it recorded nothing, and the next one starts afresh. */
function conversationToResume({ store, attempt }: Run, { issue, step, agent }: Task): string | undefined {
  const { slung_at: slungAt, handoff } = issue.assignment;
  const last = attemptsAt(store, issue.id).findLast((earlier) => earlier.agent !== null);
  if (!last || last.id === handoff?.attempt || (rulesOf(step).fresh && last.first_step !== step?.id)) return undefined;
  const sameWork = last.agent === agent.name && last.polecat === attempt.polecat && last.started_at >= slungAt;
  return (sameWork && last.conversation) || undefined;
}
