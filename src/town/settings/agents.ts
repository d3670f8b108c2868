import * as z from 'zod';
import { AGENT_TYPES, BUILT_IN_AGENTS } from './agent-types.ts';
import { variableNames } from './sandbox.ts';

const dollars = z.number().min(0).optional();

const agentSchema = z.strictObject({
  command: z.string().trim().min(1).optional().describe('the shell command that starts the agent'),
  type: z.enum(AGENT_TYPES).optional().describe('how the town talks to it'),
  model: z.string().min(1).optional().describe('the model that it is asked to use'),
  account: z
    .string()
    .regex(/^\w[\w.@-]*$/, 'expected letters, digits and . @ - _')
    .optional()
    .describe('agents with one account share its login and usage limits'),
  env: variableNames.optional().describe('variables that its own login needs'),
  done_on_exit: z.boolean().optional().describe('take exit 0 as `gt done`'),
  input_price: dollars.describe('dollars for a million input tokens, until it reports a price'),
  output_price: dollars.describe('dollars for a million output tokens'),
});

export type AgentDefinition = z.output<typeof agentSchema>;

export const agentsSchema = z
  .record(z.string(), agentSchema)
  .superRefine((agents, context) => {
    for (const [name, { command }] of Object.entries(agents)) {
      if (command || (BUILT_IN_AGENTS as readonly string[]).includes(name)) continue;
      context.addIssue({ code: 'custom', path: [name, 'command'], message: 'expected the command that starts it' });
    }
  })
  .default({})
  .describe('agents.<name>.command, .type, .model, .account, .env, .done_on_exit, .input_price and .output_price');

const choice = (what: string): z.ZodDefault<z.ZodString> => z.string().default('').describe(`the agent that ${what}`);

export const rolesSchema = z
  .strictObject({
    reviewer: choice('reviews changes'),
    planner: choice('plans work'),
    mayor: choice('`gt mayor attach` opens'),
    crew: choice('`gt crew at` opens'),
  })
  .prefault({});

export type AgentRole = keyof z.output<typeof rolesSchema>;
