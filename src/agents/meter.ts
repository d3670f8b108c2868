import type { Store } from '../beads/store.ts';
import { AwakeClock } from '../system/heartbeat.ts';
import { recordUsage, type Spend, spendWhere, tokensIn, type UsageRun } from '../work/usage.ts';
import type { AgentEvent, Tokens } from './adapter.ts';
import type { Agent } from './catalog.ts';

// Vendors price cached input at about a tenth of input, and output at about five times.
const CACHED_SHARE = 0.1;
const OUTPUT_MULTIPLE = 5;
/** Dollars for a million input tokens, until Claude Code has reported a price in this rig. */
const FIRST_CLAUDE_PRICE = 5;
const SAVE_EVERY_SECONDS = 10;

function weighed(
  { input_tokens: input, cached_tokens: cached, output_tokens: output }: Tokens,
  outputMultiple: number,
): number {
  return (input + CACHED_SHARE * cached + outputMultiple * output) / 1e6;
}

/** Keeps the record of what one run of an agent uses, as it uses it. */
export class Meter {
  private readonly run: UsageRun;
  private readonly clock = new AwakeClock();
  private tokens: Tokens = { input_tokens: 0, cached_tokens: 0, output_tokens: 0 };
  private reported: { usd: number; tokens: Tokens } | undefined;
  private seconds = 0;
  private savedAt = 0;

  constructor(
    private readonly store: Store,
    private readonly agent: Agent,
    run: Pick<UsageRun, 'run' | 'issue_id' | 'role'>,
  ) {
    this.run = { ...run, agent: agent.name, model: agent.model ?? null, conversation: null };
    this.clock.look(Date.now());
  }

  /** Returns whether the record changed. */
  observe(event: AgentEvent): boolean {
    if (event.type === 'started')
      Object.assign(this.run, { conversation: event.conversation, model: event.model ?? this.run.model });
    if (event.type === 'usage') {
      const { type: _type, ...tokens } = event;
      this.tokens = tokens;
    } else if (event.type === 'cost') {
      this.reported = {
        usd: Math.max(0, event.usd - (event.of === 'run' ? 0 : this.earlierCost())),
        tokens: this.tokens,
      };
    } else return false;
    this.save();
    return true;
  }

  /** Call about once a second. Returns whether the record changed. */
  tick(): boolean {
    this.seconds = this.clock.look(Date.now()) / 1000;
    if (this.seconds - this.savedAt < Math.min(SAVE_EVERY_SECONDS, 1 + this.savedAt)) return false;
    this.save();
    return true;
  }

  save(): void {
    this.seconds = this.clock.look(Date.now()) / 1000;
    this.savedAt = this.seconds;
    recordUsage(this.store, this.run, { ...this.tokens, ...this.cost(), seconds: this.seconds });
  }

  private cost(): Pick<Spend, 'cost_usd' | 'estimated_usd' | 'unpriced_tokens'> {
    const { reported, tokens } = this;
    // An agent that sends its price ahead of its tokens has still priced them.
    if (reported && this.agent.type !== 'claude')
      return { cost_usd: reported.usd, estimated_usd: 0, unpriced_tokens: 0 };
    const { input_price: set, output_price: output } = this.agent;
    const price = set ?? this.lastPrice();
    if (price === undefined) return { cost_usd: 0, estimated_usd: 0, unpriced_tokens: tokensIn(tokens) };
    const multiple = set && output !== undefined ? output / set : OUTPUT_MULTIPLE;
    const estimate = price * (weighed(tokens, multiple) - (reported ? weighed(reported.tokens, multiple) : 0));
    return { cost_usd: (reported?.usd ?? 0) + estimate, estimated_usd: estimate, unpriced_tokens: 0 };
  }

  /** What the latest runs of this model really cost, for a million input tokens. */
  private lastPrice(): number | undefined {
    if (this.agent.type !== 'claude') return undefined;
    const latest =
      'SELECT rowid FROM usage WHERE model = ? AND cost_usd > 0 AND estimated_usd = 0 ORDER BY rowid DESC LIMIT 20';
    const priced = spendWhere(this.store, `rowid IN (${latest})`, this.run.model ?? '');
    return tokensIn(priced) > 0 ? priced.cost_usd / weighed(priced, OUTPUT_MULTIPLE) : FIRST_CLAUDE_PRICE;
  }

  private earlierCost(): number {
    const { issue_id: issue, conversation, run } = this.run;
    return spendWhere(
      this.store,
      'issue_id = ? AND conversation = ? AND run != ?',
      issue ?? '',
      conversation ?? '',
      run,
    ).cost_usd;
  }
}
