// How many tokens a list costs an agent, on the issues of Gas Town's own tracker, by the tokenizer o200k_base.
//
// A row's overhead is what is left after the tokens of the titles, each counted alone, are taken away.
import { existsSync, readFileSync } from 'node:fs';
import { getEncoding } from 'js-tiktoken';
import { inScratch } from '../support/scratch.js';

const ISSUES = new URL('../../../shared/corpus/beads/gastown.jsonl', import.meta.url);

export default () =>
  inScratch((scratch) => {
    if (!existsSync(ISSUES)) {
      console.error('Tokens are not counted: there is no folder `shared` beside the checkout.');
      return [];
    }
    scratch.write('.beads/issues.jsonl', readFileSync(ISSUES));
    const [raw, json] = ['--raw', '--json'].map((format) => scratch.bd(scratch.dir, 'list', '--all', format).stdout);
    const titles = JSON.parse(json).map(({ title }) => title);
    const encoding = getEncoding('o200k_base');
    const count = (text) => encoding.encode(text, 'all').length;
    const beyond = (count(raw) - titles.reduce((sum, title) => sum + count(title), 0)) / titles.length;
    const beside = { name: '`--json`', samples: [count(json)] };
    return [
      { work: 'A `--raw` row, beyond its title', unit: 'tokens', samples: [beyond], most: 12 },
      { work: `\`bd list --raw\`, ${titles.length} issues`, unit: 'tokens', samples: [count(raw)], beside, most: 0.1 },
    ];
  });
