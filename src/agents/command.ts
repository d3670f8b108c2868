import type { Adapter } from './adapter.ts';

/** Any shell command: the prompt goes in, and what comes out is plain text. */
export const commandAdapter: Adapter = {
  args: () => [],
  input: ({ prompt }) => prompt,
  parse: (line) => [{ type: 'output', text: line }],
};
