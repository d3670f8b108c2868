import * as z from 'zod';

export const polecatSchema = z.strictObject({
  max_attempts: z.int().min(1).default(5).describe('times that an agent may end without `gt done`'),
  exit_grace_seconds: z.number().min(0).max(3600).default(30).describe('time an agent gets to end after `gt done`'),
  silence_seconds: z.number().positive().default(300).describe('silence before a nudge; at twice this, a restart'),
  max_repeats: z.int().min(2).default(12).describe('repeated actions, with no change to the tree, before a stop'),
  handoff_context_share: z
    .number()
    .gt(0)
    .max(1)
    .default(0.4)
    .describe('share of the context window that causes a handoff'),
  max_handoffs: z.int().min(0).default(30).describe('fresh conversations that one issue may use'),
});
