// Apart from the schema, so that the command line can list these without loading zod.

/** These are agents from the start, each with the program and the type of its own name. */
export const BUILT_IN_AGENTS = ['claude', 'codex', 'opencode', 'gemini'] as const;
export const AGENT_TYPES = [...BUILT_IN_AGENTS, 'acp', 'command', 'terminal'] as const;

export type AgentType = (typeof AGENT_TYPES)[number];
