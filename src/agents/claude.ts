import { join } from 'node:path';
import * as z from 'zod';
import { MAYOR_BRIEFS } from '../town/town.ts';
import type { Adapter, AgentEvent } from './adapter.ts';

const READING_TOOLS = 'Read,Glob,Grep';
const ALL_TOOLS = `${READING_TOOLS},Bash,Edit,Write,NotebookEdit`;

const LOGIN_FAILED = 'authentication_failed';
const REFUSALS: Record<string, 'limit' | 'login'> = { rate_limit: 'limit', [LOGIN_FAILED]: 'login' };

const blockSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('text'), text: z.string() }),
  z.object({ type: z.literal('tool_use'), name: z.string(), input: z.record(z.string(), z.unknown()) }),
  z.object({ type: z.literal('tool_result'), content: z.unknown(), is_error: z.boolean().default(false) }),
]);

const usageSchema = z
  .object({
    input_tokens: z.number(),
    cache_creation_input_tokens: z.number().catch(0),
    cache_read_input_tokens: z.number().catch(0),
  })
  .transform((usage) => usage.input_tokens + usage.cache_creation_input_tokens + usage.cache_read_input_tokens);

const lineSchema = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('system'),
    subtype: z.string(),
    session_id: z.string(),
    error: z.string().optional().catch(undefined),
  }),
  z.object({
    type: z.enum(['assistant', 'user']),
    message: z.object({ content: z.array(z.unknown()), usage: usageSchema.optional().catch(undefined) }),
    parent_tool_use_id: z.string().nullish(),
    error: z.string().optional().catch(undefined),
  }),
  z.object({
    type: z.literal('control_response'),
    response: z.object({ response: z.object({ maxTokens: z.number(), autoCompactThreshold: z.number().optional() }) }),
  }),
  z.object({
    type: z.literal('result'),
    is_error: z.boolean(),
    result: z.string().optional(),
    errors: z.array(z.string()).default([]),
  }),
]);

function blockEvents(content: unknown): AgentEvent[] {
  const block = blockSchema.safeParse(content).data;
  if (!block) return [];
  if (block.type === 'text') return [{ type: 'text', text: block.text }];
  if (block.type === 'tool_use') {
    return [{ type: 'tool', name: block.name, input: asText(block.input.command ?? block.input) }];
  }
  return [{ type: 'tool-result', text: asText(block.content), failed: block.is_error }];
}

function asText(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value ?? '');
}

function userMessage(content: string): string {
  return `${JSON.stringify({ type: 'user', message: { role: 'user', content } })}\n`;
}

/** Claude Code, headless. */
export const claudeAdapter: Adapter = {
  args: ({ town, resume, readOnly }) => [
    ...['-p', '--input-format', 'stream-json', '--output-format', 'stream-json', '--verbose'],
    // Unlike skipping permissions, this mode is also allowed to root.
    ...['--permission-mode', 'dontAsk', `--allowedTools=${readOnly ? READING_TOOLS : ALL_TOOLS}`],
    // The change under review must not bring its own hooks or servers along.
    ...(readOnly ? [`--tools=${READING_TOOLS}`, '--setting-sources=user', '--strict-mcp-config'] : []),
    // Claude Code reads briefs from parent folders, and the town's is for the mayor alone.
    ...['--settings', JSON.stringify({ claudeMdExcludes: MAYOR_BRIEFS.map((name) => literalGlob(join(town, name))) })],
    ...(resume ? ['--resume', resume] : []),
  ],

  input: ({ prompt }) => userMessage(prompt),
  message: userMessage,
  windowQuery: `${JSON.stringify({ type: 'control_request', request_id: 'window', request: { subtype: 'get_context_usage' } })}\n`,

  parse(line) {
    let json: unknown;
    try {
      json = JSON.parse(line);
    } catch {
      return [{ type: 'output', text: line }];
    }
    const event = lineSchema.safeParse(json).data;
    if (!event) return [];
    if (event.type === 'system') {
      if (event.subtype === 'init') return [{ type: 'started', conversation: event.session_id }];
      // It would retry a bad key for minutes. A short rate limit it waits out by itself.
      return event.error === LOGIN_FAILED ? [{ type: 'refused', cause: 'login', text: 'Authentication failed' }] : [];
    }
    if (event.type === 'control_response') {
      const { maxTokens, autoCompactThreshold } = event.response.response;
      return [{ type: 'window', tokens: maxTokens, compactsAt: autoCompactThreshold }];
    }
    if (event.type !== 'result') {
      const cause = event.parent_tool_use_id ? undefined : REFUSALS[event.error ?? ''];
      if (cause) {
        const text = event.message.content
          .flatMap(blockEvents)
          .map((block) => ('text' in block ? block.text : ''))
          .join(' ');
        return [
          { type: 'text', text },
          { type: 'refused', cause, text },
        ];
      }
      // A subagent's messages count its own context, not this conversation's.
      const tokens = event.parent_tool_use_id ? undefined : event.message.usage;
      return [...event.message.content.flatMap(blockEvents), ...(tokens ? [{ type: 'context', tokens } as const] : [])];
    }
    // A failed turn can still have the subtype "success"; only this flag tells.
    return [{ type: 'turn-ended', error: event.is_error ? (event.result ?? event.errors.join('; ')) : undefined }];
  },
};

function literalGlob(path: string): string {
  return path.replace(/[*?[\]{}()!+@]/g, '?');
}
