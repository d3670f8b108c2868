import * as z from 'zod';

const limit = (initial: number, what: string): z.ZodDefault<z.ZodNumber> =>
  z.number().min(0).default(initial).describe(`${what}; 0 for no limit`);

export const issueBudgetSchema = z
  .strictObject({
    issue_usd: limit(25, 'dollars that one issue may cost'),
    issue_tokens: limit(100_000_000, 'tokens that it may use, cached ones included'),
    issue_minutes: limit(240, 'minutes that agents may spend on it'),
  })
  .prefault({});

export const dayBudgetSchema = z
  .strictObject({
    day_usd: limit(0, 'dollars that the town may spend in a day'),
    day_tokens: limit(0, 'tokens that it may use in a day'),
    day_minutes: limit(0, 'minutes that its agents may work in a day'),
  })
  .prefault({});
