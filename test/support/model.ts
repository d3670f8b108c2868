import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { PROJECT } from './scratch.ts';
import type { TestTown } from './town.ts';

export const PINNED = join(PROJECT, 'test', 'pinned', 'node_modules');

export interface ModelRequest {
  /** The whole request body. */
  raw: string;
  /** How many answers the model has already given in this conversation. */
  turn: number;
}

/** A shell command to run, the last words of a turn, an HTTP error, or no answer at all. `tokens` is the size of the context to report. */
export type ModelReply = ({ run: string } | { say: string } | { status: 401 | 429 } | { hang: true }) & {
  tokens?: number;
};

/** A scripted stand-in for the Anthropic Messages API, on loopback. */
async function startModel(town: TestTown, reply: (request: ModelRequest) => ModelReply) {
  const requests: ModelRequest[] = [];
  const server = createServer(async (request, response) => {
    const raw = await text(request);
    const path = new URL(request.url ?? '/', 'http://127.0.0.1').pathname;
    if (path !== '/v1/messages') {
      response.writeHead(200, { 'content-type': 'application/json' }).end('{"input_tokens":1000}');
      return;
    }
    const { messages, model, tools } = JSON.parse(raw);
    if (!tools?.length) return stream(response, model, { say: 'Nothing to add.' });
    const asked = { raw, turn: messages.filter((message: { role: string }) => message.role === 'assistant').length };
    requests.push(asked);
    stream(response, model, reply(asked));
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  town.onCleanup(() => {
    server.closeAllConnections();
    server.close();
  });
  return { requests, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

let serial = 0;

function stream(response: ServerResponse, model: string, reply: ModelReply) {
  const send = (type: string, body: object) =>
    response.write(`event: ${type}\ndata: ${JSON.stringify({ type, ...body })}\n\n`);
  if ('hang' in reply) return;
  if ('status' in reply) {
    const type = reply.status === 429 ? 'rate_limit_error' : 'authentication_error';
    // With so long a Retry-After, the CLI gives up at once.
    response.writeHead(reply.status, {
      'content-type': 'application/json',
      ...(reply.status === 429 && { 'retry-after': '3600' }),
    });
    response.end(JSON.stringify({ type: 'error', error: { type, message: 'Refused. Try again in 3 seconds.' } }));
    return;
  }
  const id = ++serial;
  const usage = { input_tokens: reply.tokens ?? 1000, output_tokens: 1 };
  const [block, delta] =
    'run' in reply
      ? [
          { type: 'tool_use', id: `toolu_${id}`, name: 'Bash', input: {} },
          { type: 'input_json_delta', partial_json: JSON.stringify({ command: reply.run }) },
        ]
      : [
          { type: 'text', text: '' },
          { type: 'text_delta', text: reply.say },
        ];
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  send('message_start', {
    message: { id: `msg_${id}`, type: 'message', role: 'assistant', model, content: [], usage },
  });
  send('content_block_start', { index: 0, content_block: block });
  send('content_block_delta', { index: 0, delta });
  send('content_block_stop', { index: 0 });
  send('message_delta', {
    delta: { stop_reason: 'run' in reply ? 'tool_use' : 'end_turn' },
    usage: { output_tokens: 20 },
  });
  send('message_stop', {});
  response.end();
}

/** Puts the pinned Claude Code CLI on the town's PATH as `claude`, with a dummy key and a scripted model. */
export async function useClaude(town: TestTown, reply: (request: ModelRequest) => ModelReply) {
  const { requests, url } = await startModel(town, reply);
  const binary = join(PINNED, '@anthropic-ai', `claude-code-${process.platform}-${process.arch}`, 'claude');
  town.write('bin/claude', `#!/bin/sh\nexec '${binary}' "$@"\n`);
  Object.assign(town.env, {
    ANTHROPIC_BASE_URL: url,
    ANTHROPIC_API_KEY: 'dummy-key',
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
    DISABLE_TELEMETRY: '1',
    DISABLE_ERROR_REPORTING: '1',
    DISABLE_AUTOUPDATER: '1',
    SHELL: '/bin/bash',
  });
  await town.gtOk('config', 'default-agent', 'claude');
  return requests;
}
