import { isAbsolute } from 'node:path';
import * as z from 'zod';
import type { RigPaths } from '../paths.ts';
import { rolesSchema } from './agents.ts';
import { beadsKeys } from './beads.ts';
import { issueBudgetSchema } from './budget.ts';
import { closeGateKeys } from './close-gate.ts';
import { SettingsFile } from './file.ts';
import { githubSchema } from './github.ts';
import { mcpSchema } from './mcp.ts';
import { mergeQueueSchema } from './merge-queue.ts';
import { polecatSchema } from './polecat.ts';
import { sandboxKeys } from './sandbox.ts';

const pathInProject = z
  .string()
  .min(1)
  .refine(
    (path) => !isAbsolute(path) && !path.split('/').some((part) => part === '..' || part === '.git'),
    'expected a path inside the project, such as .env',
  );

const rigSettingsSchema = z.strictObject({
  $schema: z.string().optional(),
  agent: z.string().default('').describe("the rig's agent; empty for the town's default"),
  fallback_agent: z.string().default('').describe('takes over while an agent has a usage limit or no login'),
  roles: rolesSchema,
  max_polecats: z.int().min(0).max(200).default(4).describe('agents running at once'),
  max_queue: z.int().min(1).default(40).describe('with this many changes waiting to land, only P0 work starts'),
  auto_sling_label: z.string().default('').describe('ready issues with this label are slung without being asked'),
  paused: z.boolean().default(false).describe('start no new work; set by `gt pause <rig>`'),
  deploy_qa_command: z.string().default('').describe('run on the landed commit by formulas with a deploy-qa step'),
  copy_files: z.array(pathInProject).default([]).describe('untracked files to copy into each worktree'),
  merge_queue: mergeQueueSchema.prefault({}),
  github: githubSchema.prefault({}),
  polecat: polecatSchema.prefault({}),
  budget: issueBudgetSchema,
  mcp: mcpSchema,
  ...sandboxKeys,
  ...closeGateKeys,
  ...beadsKeys,
});

export type RigSettings = z.output<typeof rigSettingsSchema>;

export function rigSettingsFile(rig: RigPaths): SettingsFile<typeof rigSettingsSchema> {
  return new SettingsFile(rig.settings, rig.lock('settings'), rigSettingsSchema);
}

/** Read afresh each time, so that a change takes effect without a restart. */
export function rigSettings(rig: RigPaths): RigSettings {
  return rigSettingsFile(rig).read();
}
