import { createInterface } from 'node:readline';
import type { Context } from '../context.ts';

/** Asks at the terminal. Input from a pipe is nobody's answer, so there it is a no. */
export async function confirm(context: Context, question: string, signal: AbortSignal): Promise<boolean> {
  if (!context.stdin.isTTY || !context.stdout.isTTY) return false;
  context.stdout.write(`${question} [y/N] `);
  const lines = createInterface({ input: context.stdin, signal });
  try {
    for await (const line of lines) return /^y(es)?$/i.test(line.trim());
    return false;
  } finally {
    lines.close();
  }
}
