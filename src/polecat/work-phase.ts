import { join } from 'node:path';
import { type Agent, chooseAgent } from '../agents/catalog.ts';
import { type AgentExit, startSession } from '../agents/session.ts';
import { Transcript } from '../agents/transcript.ts';
import { advance } from '../beads/molecule.ts';
import { explain, UserError } from '../system/errors.ts';
import { writeAtomically } from '../system/files.ts';
import { fetchTarget } from '../town/repository.ts';
import { rigSettings } from '../town/settings/rig.ts';
import { type AssignedIssue, getAssigned } from '../work/assignment.ts';
import { attemptsAt, recordAgent } from '../work/attempts.ts';
import { sendBack, stop } from '../work/outcomes.ts';
import { findPolecat, setPhase } from '../work/polecats.ts';
import { declareDoneOnExit } from './done.ts';
import { agentEnvironment } from './environment.ts';
import { polecatPrompt } from './prompt.ts';
import { conclude, issueIn, type Run } from './run.ts';
import { clearStaleLocks, createWorktree, worktreeIsUsable } from './worktree.ts';

/** Takes an issue that is `working` through one run of its agent. */
export async function workPhase(run: Run, left: AbortSignal): Promise<void> {
  const { rig, store, attempt } = run;
  const setupFailure = await readyWorktree(run, left);
  if (setupFailure) {
    conclude(run, 'working', ({ id }) =>
      stop(store, id, `The rig's setup fails on ${rig.target}, so no agent was started: ${setupFailure}`),
    );
    return;
  }
  const issue = issueIn(run, 'working');
  if (!issue) return;
  const agent = chooseAgent(rig, issue.assignment.agent);
  const transcript = new Transcript(rig.attempt(attempt.id));
  const exit = await runAgent(run, issue, agent, transcript, left);
  if (issueIn(run, 'working')) await judgeExit(run, agent, exit, transcript);
}

async function readyWorktree({ rig, store, attempt }: Run, signal: AbortSignal): Promise<string | undefined> {
  const polecat = findPolecat(store, attempt.polecat);
  if (!polecat) throw new Error(`The polecat ${attempt.polecat} is not recorded.`);
  clearStaleLocks(rig, polecat);
  if (worktreeIsUsable(rig, polecat)) {
    // The agent can get on with the tip that it has.
    await fetchTarget(rig).catch(() => undefined);
    return undefined;
  }
  const { saved } = getAssigned(store, attempt.issue_id).assignment;
  const logFile = join(rig.attempt(attempt.id), 'worktree-setup.log');
  const failure = await createWorktree({ rig, settings: rigSettings(rig), polecat, saved, logFile, signal });
  if (!failure) setPhase(store, polecat.name, 'ready');
  return failure;
}

async function runAgent(
  run: Run,
  issue: AssignedIssue,
  agent: Agent,
  transcript: Transcript,
  left: AbortSignal,
): Promise<AgentExit> {
  const { rig, store, attempt } = run;
  const graceMs = rigSettings(rig).polecat.exit_grace_seconds * 1000;
  advance(store, issue.assignment.molecule);
  const prompt = polecatPrompt(rig, store, issue);
  const promptFile = join(rig.attempt(attempt.id), 'prompt.md');
  writeAtomically(promptFile, prompt);
  const resume = conversationToResume(run, issue, agent);
  recordAgent(store, attempt.id, agent.name, null);

  const session = startSession({
    agent,
    town: rig.town,
    cwd: rig.polecat(attempt.polecat),
    env: agentEnvironment(rig, attempt, promptFile),
    prompt,
    resume,
    onEvent(event) {
      transcript.append(event);
      if (event.type === 'started') recordAgent(store, attempt.id, agent.name, event.conversation);
    },
  });
  let grace: NodeJS.Timeout | undefined;
  left.addEventListener('abort', () => {
    // An agent that said it is done may finish its sentence. One whose work was taken away may not.
    const saidDone = getAssigned(store, issue.id).assignment.exit !== undefined;
    grace = setTimeout(() => void session.end(), saidDone ? graceMs : 0).unref();
  });
  const exit = await session.exited;
  clearTimeout(grace);
  return exit;
}

/** Only the latest run counts: if it could not resume, it recorded nothing, and the next one starts afresh. */
function conversationToResume({ store, attempt }: Run, issue: AssignedIssue, agent: Agent): string | undefined {
  const last = attemptsAt(store, issue.id).findLast((earlier) => earlier.agent !== null);
  const sameWork =
    last?.agent === agent.name && last.polecat === attempt.polecat && last.started_at >= issue.assignment.slung_at;
  return (sameWork && last.conversation) || undefined;
}

/** The agent ended with the issue still `working`, so it has not finished, whatever its exit code says. */
async function judgeExit(
  run: Run,
  agent: Agent,
  { exitCode, signal }: AgentExit,
  transcript: Transcript,
): Promise<void> {
  const { rig, store, attempt } = run;
  const ending = signal ? `was killed by ${signal}` : `exited ${exitCode}`;
  const evidence = [`Command: ${agent.command}`, transcript.lastWords && `Its last output:\n${transcript.lastWords}`];
  const report = (headline: string): string => [headline, ...evidence].filter(Boolean).join('\n');
  if ((exitCode === 126 || exitCode === 127) && /not found|No such file|denied/.test(transcript.lastWords)) {
    conclude(run, 'working', ({ id }) =>
      stop(store, id, report(`The agent "${agent.name}" could not run: it ${ending}.`)),
    );
    return;
  }
  let headline = `The agent "${agent.name}" ${ending}${agent.done_on_exit ? '' : ' without a successful `gt done`'}.`;
  if (agent.done_on_exit && exitCode === 0) {
    try {
      return await declareDoneOnExit(store, { rig, name: attempt.polecat, attempt: attempt.id });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      headline = `The agent "${agent.name}" exited 0, but its work was refused: ${explain(error)}`;
    }
  }
  conclude(run, 'working', ({ id }) => sendBack(store, id, 'crash', report(headline), rigSettings(rig)));
}
