import * as z from 'zod';

const names = (purpose: string): z.ZodDefault<z.ZodArray<z.ZodString>> =>
  z.array(z.string().min(1)).default([]).describe(purpose);

export const githubSchema = z.strictObject({
  repo: z
    .string()
    .regex(/^(\w[\w-]*\/(?!\.\.?$)[\w.-]+)?$/, 'expected owner/name')
    .default('')
    .describe('owner/name; empty to take it from the remote'),
  trusted_bots: names('bots whose comments reach agents'),
  ignore_checks: names('checks and statuses that the town neither waits for nor sends back'),
  poll_seconds: z.number().min(0.1).max(3600).default(30).describe('time between two looks at an open pull request'),
});
