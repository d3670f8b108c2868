import type { Adapter } from './adapter.ts';

/** Any shell command: the prompt goes in, and what comes out is plain text. */
export const commandAdapter: Adapter = {
  args: () => [],
  converse(link, { prompt }) {
    link.write(prompt);
    link.close();
    return { read: (text) => link.emit({ type: 'output', text }) };
  },
};
