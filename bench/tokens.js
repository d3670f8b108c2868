// How many tokens a list costs an agent. Build first, then: node bench/tokens.js <issues.jsonl>
//
// Method. Every issue of the file is listed, and the output is counted with the tokenizers o200k_base and cl100k_base.
// A row's overhead is what is left after the tokens of the titles, each counted alone, are taken away.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { getEncoding } from 'js-tiktoken';

const [file] = process.argv.slice(2);
if (!file) throw new Error('Name an issues.jsonl to list.');
const BD = fileURLToPath(new URL('../dist/bd.cjs', import.meta.url));
const cwd = mkdtempSync(join(tmpdir(), 'gt-bench-'));
const list = (format) =>
  execFileSync(process.execPath, [BD, 'list', '--all', format], {
    cwd,
    env: { BD_ACTOR: 'bench' },
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });

try {
  cpSync(file, join(cwd, '.beads', 'issues.jsonl'));
  const [raw, json] = [list('--raw'), list('--json')];
  const titles = JSON.parse(json).map(({ title }) => title);
  for (const name of ['o200k_base', 'cl100k_base']) {
    const encoding = getEncoding(name);
    const count = (text) => encoding.encode(text, 'all').length;
    const beyond = (count(raw) - titles.reduce((sum, title) => sum + count(title), 0)) / titles.length;
    const share = (count(raw) / count(json)).toFixed(3);
    console.log(
      `${name}, ${titles.length} rows: ${beyond.toFixed(1)} tokens a row beyond its title (limit 12); ${share} of --json (limit 0.1)`,
    );
  }
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
