import type * as z from 'zod';
import { messageOf, UserError } from '../system/errors.ts';
import { fileStamp, readTextIfPresent } from '../system/files.ts';

/** A missing or empty file reads as `{}`. */
export function readRawJson(path: string): unknown {
  const text = readTextIfPresent(path)?.trim() || '{}';
  try {
    return JSON.parse(text);
  } catch (error) {
    const offset = messageOf(error).match(/position (\d+)/)?.[1];
    const line = offset ? ` (line ${text.slice(0, Number(offset)).split('\n').length})` : '';
    throw new UserError(`${path} is not valid JSON${line}: ${messageOf(error)}`, 'Fix the file; it was not changed.');
  }
}

export function describeIssues(error: z.ZodError): string {
  return error.issues
    .map(({ path, message }) => (path.length > 0 ? `${path.join('.')}: ${message}` : message))
    .join('; ');
}

/** Says which key may have been meant by one that is not known. */
type Suggest = (key: string) => string;

export function readJson<Schema extends z.ZodType>(path: string, schema: Schema, suggest?: Suggest): z.output<Schema> {
  // Compiling a parser pays only for a schema that is used many times.
  const parsed = schema.safeParse(readRawJson(path), { jitless: true });
  if (parsed.success) return parsed.data;
  const strangers = parsed.error.issues.flatMap((issue) =>
    issue.code === 'unrecognized_keys' ? issue.keys.map((key) => [...issue.path, key].join('.')) : [],
  );
  const next = [...(suggest ? strangers.slice(0, 3).map(suggest) : []), 'Fix the file; it was not changed.'];
  throw new UserError(`${path} is not valid: ${describeIssues(parsed.error)}`, next.join(' '));
}

const remembered = new Map<string, { stamp: string; value: unknown }>();

/** For files that idle roles read every second: parsed again only when changed. Callers must not alter the result. */
export function readJsonCached<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
  suggest?: Suggest,
): z.output<Schema> {
  const stamp = fileStamp(path);
  const known = remembered.get(path);
  if (known?.stamp === stamp) return known.value as z.output<Schema>;
  const value = readJson(path, schema, suggest);
  remembered.set(path, { stamp, value });
  return value;
}
