/**
 * @typedef {object} Row
 * @property {string} work
 * @property {string} unit
 * @property {number[]} samples
 * @property {{ name: string, samples: number[] }} [beside] What it is compared with, from the same run.
 * @property {number} [most] The target, on the ratio of the medians, or with nothing beside it on the median.
 * @property {number} [least] Likewise, where more is better.
 */

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

const figureOf = ({ samples, beside }) => median(samples) / (beside ? median(beside.samples) : 1);

/** Written so that a figure that is no number misses too. */
export function misses(row) {
  const { most = Number.POSITIVE_INFINITY, least = Number.NEGATIVE_INFINITY } = row;
  return !(figureOf(row) <= most && figureOf(row) >= least);
}

const rounded = (value) => (value >= 100 ? Math.round(value) : Number(value.toPrecision(3))).toLocaleString('en');

function withSpread(samples, unit) {
  const [low, high] = [Math.min(...samples), Math.max(...samples)];
  return `${rounded(median(samples))} ${unit}${low === high ? '' : ` (${rounded(low)} to ${rounded(high)})`}`;
}

function cells(row) {
  const { work, unit, samples, beside, most, least } = row;
  const bound = most === undefined ? least !== undefined && `≥ ${least}` : `≤ ${most}`;
  return [
    work,
    withSpread(samples, unit),
    beside ? `${beside.name}: ${withSpread(beside.samples, unit)}` : '',
    beside ? rounded(figureOf(row)) : '',
    bound ? `${bound}${beside ? '' : ` ${unit}`}${misses(row) ? ', **missed**' : ''}` : '',
  ];
}

/** Markdown. The spread runs from the lowest sample to the highest. */
export function table(rows) {
  const [head, ...body] = [['Work', 'Median (spread)', 'Beside', 'Ratio', 'Target'], ...rows.map(cells)];
  const widths = head.map((_, column) => Math.max(...[head, ...body].map((line) => line[column].length)));
  const print = (line) => `| ${line.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [head, widths.map((width) => '-'.repeat(width)), ...body].map(print).join('\n');
}
