import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { HttpBindings } from '@hono/node-server';
import { type Context, Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import * as z from 'zod';
import { explainStoreError } from '../beads/store.ts';
import type { OpenTown } from '../overview/stores.ts';
import { messageOf, UsageError, UserError } from '../system/errors.ts';
import { programPath } from '../system/installation.ts';
import { withoutControls } from '../system/text.ts';
import * as act from './actions.ts';
import { nextStamp } from './changes.ts';
import { pageRules, sameOriginOnly, tokenOnly } from './guard.ts';
import type { Done, Refusal } from './shapes.ts';
import type { Stores } from './stores.ts';
import { boardOf } from './views/board.ts';
import { convoyGraph, convoyLines } from './views/convoys.ts';
import { costsOf } from './views/costs.ts';
import { diffOf, patchOf } from './views/diff.ts';
import { issueDetail } from './views/issue.ts';
import { logsOfIssue, logsOfRun, logText, transcriptPage } from './views/logs.ts';
import { mailOf, threadAround } from './views/mail.ts';
import { overviewOf, summaryOf } from './views/overview.ts';
import { queuesOf } from './views/queue.ts';
import { timelineOf } from './views/timeline.ts';

type App = Hono<{ Bindings: HttpBindings }>;

const BODY_BYTES = 512 * 1024;

const PAGE_FILES: Record<string, [file: string, type: string]> = {
  '/': ['index.html', 'text/html'],
  '/main.js': ['main.js', 'text/javascript'],
  '/main.css': ['main.css', 'text/css'],
  '/icon.svg': ['icon.svg', 'image/svg+xml'],
};

const name = z.string().min(1).max(500);
const commit = z.string().regex(/^[0-9a-f]{40,64}$/);
const words = z.string().default('');
const upTo = (most: number): z.ZodCoercedNumber => z.coerce.number().int().min(0).max(most);

export function refusalOf(thrown: unknown): Refusal {
  const error = explainStoreError(thrown);
  const next = error instanceof UserError ? error.nextStep : 'Check the town with: gt doctor';
  return { error: messageOf(error), next };
}

function parse<Shape extends z.ZodRawShape>(shape: Shape, given: unknown): z.output<z.ZodObject<Shape>> {
  const { data, error } = z.object(shape).safeParse(given);
  if (data) return data;
  throw new UsageError(`The request is not valid. ${z.prettifyError(error as z.ZodError)}`, 'Reload the page.');
}

/** Agents' text loses its terminal codes, and the marks that would turn a line's letters around. */
function send(c: Context, value: unknown): Response {
  const text = JSON.stringify(value, (_key, part) => (typeof part === 'string' ? withoutControls(part) : part));
  return c.body(text, 200, { 'Content-Type': 'application/json' });
}

function addViews(app: App, stores: Stores, readOnly: string | undefined): void {
  const view = <Shape extends z.ZodRawShape>(
    path: string,
    shape: Shape,
    read: (look: OpenTown, query: z.output<z.ZodObject<Shape>>) => unknown,
  ): unknown => app.get(`/api/${path}`, async (c) => send(c, await read(stores.look(), parse(shape, c.req.query()))));

  app.get('/api/changes', async (c) => c.json(await nextStamp(stores, c.req.query('seen'), c.req.raw.signal)));
  view('summary', {}, (look) => ({ ...summaryOf(look), readOnly }));
  view('overview', {}, overviewOf);
  view('board', { rig: words, text: z.string().max(200).default('') }, boardOf);
  view('convoys', {}, convoyLines);
  view('convoy', { id: name }, convoyGraph);
  view('timeline', { minutes: upTo(60 * 24 * 7) }, timelineOf);
  view('queue', {}, queuesOf);
  view('issue', { id: name }, issueDetail);
  view('diff', { id: name }, diffOf);
  view('patch', { id: name, base: commit, commit, index: upTo(2 ** 20) }, patchOf);
  view('issue-logs', { id: name }, logsOfIssue);
  view('run-logs', { rig: name, run: upTo(2 ** 40) }, logsOfRun);
  view('log', { rig: name, source: name, name }, logText);
  view('transcript', { rig: name, attempt: name, from: upTo(2 ** 40) }, transcriptPage);
  view('mail', { shelf: z.enum(['inbox', 'unread', 'all']) }, mailOf);
  view('thread', { id: name }, threadAround);
  view('costs', { days: upTo(366), by: z.enum(['issue', 'convoy', 'rig', 'agent', 'role', 'day']) }, costsOf);
}

function addActions(app: App, stores: Stores): void {
  const action = <Shape extends z.ZodRawShape>(
    path: string,
    shape: Shape,
    carryOut: (look: OpenTown, body: z.output<z.ZodObject<Shape>>) => Promise<string> | string,
  ): unknown =>
    app.post(`/api/${path}`, async (c) => {
      const body = parse(shape, await c.req.json().catch(() => undefined));
      const done: Done = { message: await carryOut(stores.look(), body) };
      return send(c, done);
    });

  action('approve', { id: name, asked: words, message: words, checked: z.boolean().optional() }, act.sayYes);
  action('reject', { id: name, asked: words, message: words }, act.sayNo);
  action('sling', { id: name }, act.start);
  action('tell', { id: name, message: words }, act.tellAgent);
  action('reply', { id: name, message: words }, act.reply);
  action('dismiss', { id: name }, act.dismiss);
  action('read', { id: name }, act.read);
  action('archive', { id: name }, act.putAway);
}

export function buildApp(options: { stores: Stores; token: string; readOnly: string | undefined }): App {
  const { stores, token, readOnly } = options;
  const app: App = new Hono();
  app.use(pageRules, sameOriginOnly, (c, next) => {
    c.header('Cache-Control', 'no-store');
    return next();
  });
  // These hold nothing of the town's. They are read now, so that an upgrade cannot pair a new page with this server.
  for (const [path, [file, type]] of Object.entries(PAGE_FILES)) {
    const text = readFileSync(join(dirname(programPath('dashboard')), 'page', file), 'utf8');
    app.get(path, (c) => c.body(text, 200, { 'Content-Type': `${type}; charset=utf-8` }));
  }

  const tooLarge: Refusal = { error: `The request is over ${BODY_BYTES / 1024} KiB.`, next: 'Send less text.' };
  app.use(tokenOnly(token), bodyLimit({ maxSize: BODY_BYTES, onError: (c) => c.json(tooLarge, 413) }));
  addViews(app, stores, readOnly);
  if (readOnly) {
    const refusal: Refusal = {
      error: `This dashboard only shows the town, because an agent started it: ${readOnly}.`,
      next: 'A person runs `gt dashboard` from a terminal of their own.',
    };
    app.post('*', (c) => c.json(refusal, 403));
  } else {
    addActions(app, stores);
  }
  app.notFound((c) => c.json({ error: 'There is nothing at this address.', next: 'Reload the page.' }, 404));
  app.onError((error, c) => c.json(refusalOf(error), error instanceof UserError ? 400 : 500));
  return app;
}
