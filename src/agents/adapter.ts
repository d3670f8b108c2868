/** Everything an agent can report, whatever its make. It is a record of what was said, not of what is true. */
export type AgentEvent =
  | { type: 'started'; conversation: string }
  | { type: 'text'; text: string }
  | { type: 'tool'; name: string; input: string }
  | { type: 'tool-result'; text: string; failed: boolean }
  /** How many tokens the conversation now holds. */
  | { type: 'context'; tokens: number }
  /** How many it can hold, and at how many the agent would compact it. */
  | { type: 'window'; tokens: number; compactsAt?: number }
  /** The model's service turns this account away. */
  | { type: 'refused'; cause: 'limit' | 'login'; text: string }
  | { type: 'turn-ended'; error?: string }
  /** A line that is not part of any protocol. */
  | { type: 'output'; text: string };

export interface Launch {
  town: string;
  prompt: string;
  /** The conversation to carry on, where the agent can. */
  resume?: string;
  /** Give the agent no tool that writes, where it can be told so. */
  readOnly?: boolean;
}

/** How to start one make of agent, and how to read what it prints. */
export interface Adapter {
  /** Arguments to add to the agent's command. */
  args(launch: Launch): string[];
  /** What to write to its standard input. */
  input(launch: Launch): string;
  /** Present if the agent reads its input while it works: what to write there to tell it something. */
  message?(text: string): string;
  /** What to write there to get a `window` event. */
  windowQuery?: string;
  /** Never throws: a line that it cannot read is `output`. */
  parse(line: string): AgentEvent[];
}
