import * as z from 'zod';

export const polecatSchema = z.strictObject({
  max_attempts: z.int().min(1).default(3).describe('times that an agent may end without `gt done`'),
  exit_grace_seconds: z.number().min(0).max(3600).default(30).describe('time an agent gets to end after `gt done`'),
});
