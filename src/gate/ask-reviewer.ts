import { join } from 'node:path';
import type { Agent } from '../agents/catalog.ts';
import { startSession } from '../agents/session.ts';
import { Transcript } from '../agents/transcript.ts';
import { writeAtomically } from '../system/files.ts';
import { REPOSITORY_VARIABLES } from '../system/git.ts';
import type { Review } from '../work/gate-record.ts';
import type { Exam } from './exam.ts';
import { readVerdict } from './findings.ts';
import { gateEnvironment } from './person.ts';
import { withReviewCheckout } from './review-checkout.ts';

type Reply = Pick<Review, 'findings' | 'broken'>;

const ANSWER_LIMIT = 2 ** 20;

/** One fresh conversation. Only a clean exit with a verdict that can be read counts as an answer. */
export function askReviewer(exam: Exam, name: string, agent: Agent, prompt: string): Promise<Reply> {
  const { rig, settings, signal } = exam;
  const logDir = join(exam.logDir, `review-${name}`);
  const promptFile = join(logDir, 'prompt.md');
  writeAtomically(promptFile, prompt);
  const cwd = join(rig.witness, 'reviews', `${encodeURIComponent(exam.id)}-${name}`);
  return withReviewCheckout(exam.change, cwd, async () => {
    signal.throwIfAborted();
    const transcript = new Transcript(logDir);
    const spoken = agent.type === 'command' ? 'output' : 'text';
    let answer = '';
    let fault: string | undefined;
    const session = startSession({
      agent,
      town: rig.town,
      cwd,
      env: {
        ...Object.fromEntries(REPOSITORY_VARIABLES.map((variable) => [variable, undefined])),
        ...gateEnvironment(rig),
        GT_PROMPT_FILE: promptFile,
        GT_REVIEWER: name,
      },
      prompt,
      readOnly: true,
      onEvent(event) {
        transcript.append(event);
        // What a model says before it has finished reading is not its verdict.
        if (event.type === 'tool') answer = '';
        if (event.type === 'turn-ended' && event.error !== undefined) fault ??= 'ended with an error';
        if (event.type !== spoken || !('text' in event)) return;
        if (answer.length + event.text.length > ANSWER_LIMIT) giveUp('printed more than 1 MB');
        else answer += `${event.text}\n`;
      },
    });
    let ending = false;
    const giveUp = (why: string): void => {
      fault ??= why;
      if (!ending) void session.end();
      ending = true;
    };
    const seconds = settings.close_gate.review_timeout_seconds;
    const timer = setTimeout(() => giveUp(`timed out after ${seconds} s`), seconds * 1000);
    const interrupt = (): void => giveUp('was interrupted');
    signal.addEventListener('abort', interrupt);
    const { exitCode, signal: killedBy } = await session.exited;
    clearTimeout(timer);
    signal.removeEventListener('abort', interrupt);
    signal.throwIfAborted();

    if (exitCode !== 0) fault ??= killedBy ? `was killed by ${killedBy}` : `exited ${exitCode}`;
    const findings = fault ? undefined : readVerdict(answer);
    if (findings) return { findings };
    const { lastWords, path } = transcript;
    const evidence = lastWords
      ? ` Its last output:\n${lastWords.slice(-500)}\nTranscript: ${path}`
      : ' It printed nothing.';
    return { findings: [], broken: `It ${fault ?? 'gave no verdict that can be read'}.${evidence}` };
  });
}
