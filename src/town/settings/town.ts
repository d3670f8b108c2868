import * as z from 'zod';
import { townPaths } from '../paths.ts';
import { SettingsFile } from './file.ts';

const agentSchema = z.strictObject({
  command: z.string().trim().min(1).describe('the shell command that starts the agent'),
  type: z.enum(['command', 'claude']).default('command').describe('how the town talks to it'),
  done_on_exit: z.boolean().default(false).describe('take exit 0 as `gt done`'),
});

const townSettingsSchema = z.strictObject({
  default_agent: z.string().default('claude').describe('the agent for rigs that name none'),
  agents: z.record(z.string(), agentSchema).default({}),
  daemon: z
    .strictObject({
      watch_files: z.boolean().default(true).describe('wake on file events; turn off where they do not work'),
      poll_seconds: z.number().min(0.1).max(3600).default(10).describe('longest wait between two looks at the work'),
    })
    .prefault({}),
});

export type AgentDefinition = z.output<typeof agentSchema>;
export type TownSettings = z.output<typeof townSettingsSchema>;

export function townSettingsFile(town: string): SettingsFile<typeof townSettingsSchema> {
  return new SettingsFile(townPaths(town).settings, townPaths(town).lock('settings'), townSettingsSchema);
}

export function townSettings(town: string): TownSettings {
  return townSettingsFile(town).read();
}

/** The daemon keeps going on a broken settings file; whatever needs the file reports it. */
export function daemonSettings(town: string): TownSettings['daemon'] {
  try {
    return townSettings(town).daemon;
  } catch {
    return townSettingsSchema.parse({}).daemon;
  }
}
