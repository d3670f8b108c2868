// The part of Go's text/template that convoy formulas use: fields, if, else, range, with, comments and trim marks.

type Node = string | { action: string } | Block;

interface Block {
  keyword: string;
  argument: string;
  body: Node[];
  otherwise: Node[];
}

const DEPTH_LIMIT = 32;
const OUTPUT_LIMIT = 1_000_000;
const STEP_LIMIT = 50_000;
const FIELD = /^(\$|\$?(\.\w+)+|\.)$/;

function parse(template: string): Node[] {
  const top: Node[] = [];
  // An `else if` opens a block that its parent's `end` closes too.
  const open: { block: Block; into: Node[]; chained: boolean }[] = [];
  const into = (): Node[] => open.at(-1)?.into ?? top;
  const begin = (keyword: string, argument: string, chained: boolean): void => {
    if (open.length >= DEPTH_LIMIT) throw new Error(`it nests more than ${DEPTH_LIMIT} deep`);
    const block: Block = { keyword, argument, body: [], otherwise: [] };
    into().push(block);
    open.push({ block, into: block.body, chained });
  };
  const parts = template.split(/\{\{(.*?)\}\}/s);
  for (const [index, part] of parts.entries()) {
    if (index % 2 === 0) {
      const text = /\s-$/.test(parts[index - 1] ?? '') ? part.trimStart() : part;
      into().push(/^-\s/.test(parts[index + 1] ?? '') ? text.trimEnd() : text);
      continue;
    }
    const action = part.replace(/^-\s/, '').replace(/\s-$/, '').trim();
    const [, keyword = '', argument = ''] = /^(if|range|with|else|end)(?:\s+(.*))?$/s.exec(action) ?? [];
    const inner = open.at(-1);
    if (keyword === '') {
      if (!action.startsWith('/*')) into().push({ action });
    } else if (keyword !== 'else' && keyword !== 'end') {
      begin(keyword, argument, false);
    } else if (!inner) {
      throw new Error(`{{${keyword}}} has no {{if}} or {{range}} before it`);
    } else if (keyword === 'end') {
      while (open.pop()?.chained);
    } else {
      inner.into = inner.block.otherwise;
      if (argument) begin('if', argument.replace(/^if\s+/, ''), true);
    }
  }
  if (open[0]) throw new Error(`{{${open[0].block.keyword} ${open[0].block.argument}}} has no {{end}}`);
  return top;
}

function isTrue(value: unknown): boolean {
  return Array.isArray(value) ? value.length > 0 : Boolean(value);
}

const FUNCTIONS = new Map<string, (values: unknown[]) => unknown>([
  ['not', ([value]) => !isTrue(value)],
  ['and', (values) => (values.every(isTrue) ? values.at(-1) : false)],
  ['or', (values) => values.find(isTrue) ?? ''],
  ['eq', ([first, ...rest]) => rest.some((other) => String(other) === String(first))],
  ['ne', ([first, other]) => String(other) !== String(first)],
  ['len', ([value]) => (value as { length?: number } | undefined)?.length ?? 0],
]);

function evaluate(expression: string, dot: unknown, root: unknown): unknown {
  const unknown = (): Error =>
    new Error(`{{${expression}}} is not a field, or one of: ${[...FUNCTIONS.keys()].join(', ')}`);
  const read = (word: string): unknown => {
    if (/^"[^"]*"$/.test(word)) return word.slice(1, -1);
    if (/^\d+$/.test(word)) return Number(word);
    if (!FIELD.test(word)) throw unknown();
    const step = (value: unknown, name: string): unknown =>
      value && Object.hasOwn(value, name) ? (value as Record<string, unknown>)[name] : undefined;
    return word
      .split('.')
      .slice(1)
      .filter(Boolean)
      .reduce(step, word.startsWith('$') ? root : dot);
  };
  const [first = '', ...rest] = expression.match(/"[^"]*"|\S+/g) ?? [];
  const call = FUNCTIONS.get(first);
  if (!call && rest.length > 0) throw unknown();
  return call ? call(rest.map(read)) : read(first);
}

/** A field that is missing is empty. Values are never read as templates themselves. */
export function renderGoTemplate(template: string, root: Record<string, unknown>): string {
  let output = '';
  let steps = 0;
  const render = (nodes: Node[], dot: unknown): void => {
    for (const node of nodes) {
      if (++steps > STEP_LIMIT) throw new Error(`it takes more than ${STEP_LIMIT} steps`);
      if (output.length > OUTPUT_LIMIT) throw new Error(`it makes more than ${OUTPUT_LIMIT} characters`);
      if (typeof node === 'string') output += node;
      else if ('action' in node) output += String(evaluate(node.action, dot, root) ?? '');
      else {
        const value = evaluate(node.argument, dot, root);
        if (!isTrue(value)) render(node.otherwise, dot);
        else if (node.keyword === 'range') for (const item of [value].flat()) render(node.body, item);
        else render(node.body, node.keyword === 'with' ? value : dot);
      }
    }
  };
  render(parse(template), root);
  return output;
}
