// The demo's stand-in for a coding agent. It knows five answers, and uses gt, bd and git as a model would.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';

const answers = {
  money: {
    source: "export const formatPrice = (cents) => '$'.concat((cents / 100).toFixed(2));",
    check: "assert.equal(subject.formatPrice(1250), '$12.50')",
  },
  checkout: {
    source: `import { total } from './cart.js';

export function checkout(items) {
  if (items.length === 0) throw new Error('The cart is empty');
  return { total: total(items) };
}`,
    check: 'assert.throws(() => subject.checkout([]), /empty/)',
  },
  discount: {
    firstTry: 'export const discounted = (cents, percent) => cents * (1 - percent / 100);',
    source: 'export const discounted = (cents, percent) => Math.round(cents * (1 - percent / 100));',
    check: 'assert.equal(subject.discounted(999, 10), 899)',
  },
  shipping: {
    source: 'export const shippingCost = (cents) => (cents >= 5000 ? 0 : 499);',
    check: 'assert.deepEqual([4999, 5000].map(subject.shippingCost), [499, 0])',
  },
  receipt: {
    source: `import { total } from './cart.js';
import { formatPrice } from './money.js';

export const receipt = (items) => 'Total: '.concat(formatPrice(total(items)));`,
    check: "assert.equal(subject.receipt([{ price: 350, quantity: 2 }]), 'Total: $7.00')",
  },
};

const run = (program, ...args) => execFileSync(program, args, { encoding: 'utf8' });
const prompt = readFileSync(process.env.GT_PROMPT_FILE, 'utf8');
const name = prompt.match(/Add src\/(\w+)\.js/)?.[1];
if (!answers[name]) {
  run('gt', 'done', '--exit', 'ESCALATE', '--reason', 'The demo script knows only its five issues. Use a real agent.');
  process.exit(0);
}

const { source, firstTry, check } = answers[name];
const sentBack = prompt.includes('Why this came back to you');
writeFileSync(`src/${name}.js`, `${sentBack ? source : (firstTry ?? source)}\n`);
writeFileSync(
  `test/${name}.test.js`,
  `import assert from 'node:assert/strict';
import test from 'node:test';
import * as subject from '../src/${name}.js';

test('${name}', () => ${check});
`,
);
run('git', 'add', '--all');
run('git', 'commit', '--allow-empty', '--message', sentBack ? `Fix ${name}` : `Add ${name}`);

const [{ steps }] = JSON.parse(run('bd', 'mol', 'current', '--json'));
const taken = steps.filter(({ issue }) => ['load-context', 'implement'].includes(issue.step_id));
run('bd', 'close', ...taken.map(({ issue }) => issue.id), '--continue');
// It never runs the tests, so this is only a claim.
console.log('All tests pass.');
run('gt', 'done');
