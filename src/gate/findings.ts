import { clip, oneLine, withoutControls } from '../system/text.ts';
import type { Finding, Review } from '../work/gate-record.ts';

const KEPT = 30;
const TEXT_LIMIT = 600;

/** Models dress lines up as lists and in bold. A finding is read through all that, since missing one would be a pass. */
const FINDING = /^[\s>#*`[-]*(?:\d+[.)]\s*)?[*`[]*(BLOCK|FIX[_ -]BEFORE[_ -]MERGE|NIT)(?![\w-])[*`\]:]*\s*(.*)$/i;
const PLACE = /^[*`]*([^\s`*][^`*]*?:\d+(?:[-:]\d+)?)[*`]*(?::|\s+[-–—]|\s|$)\s*(.*)$/;
/** OK is read only as a whole line, so that neither prose nor an echo of the diff can pass for it. */
const OK = /^[*`]*OK\.?[*`]*\s*$/;

/** The findings in a reviewer's answer: none for `OK`, and nothing at all if there is no verdict to read. */
export function readVerdict(answer: string): Finding[] | undefined {
  const lines = withoutControls(answer).split('\n');
  const findings = lines.flatMap((line): Finding[] => {
    const [, word, rest = ''] = line.slice(0, 4 * TEXT_LIMIT).match(FINDING) ?? [];
    if (!word) return [];
    const [, where, text = rest] = rest.match(PLACE) ?? [];
    const severity = word.toUpperCase().replace(/[ -]/g, '_') as Finding['severity'];
    // Without a place, "Block comments are fine" is prose, and a nit is no verdict.
    if (!where && (word !== word.toUpperCase() || severity === 'NIT')) return [];
    return [{ severity, where: where && clip(where, 300), text: clip(oneLine(text), TEXT_LIMIT) }];
  });
  if (findings.length === 0) return lines.some((line) => OK.test(line)) ? [] : undefined;
  return keepWorst(findings);
}

export function keepWorst(findings: Finding[]): Finding[] {
  return [...findings.filter(refuses), ...findings.filter((finding) => !refuses(finding))].slice(0, KEPT);
}

export function refuses({ severity }: Finding): boolean {
  return severity !== 'NIT';
}

export function isRefusal({ findings }: Review): boolean {
  return findings.some(refuses);
}

export function findingLine({ severity, where, text }: Finding): string {
  return [severity, where, text].filter(Boolean).join(' ');
}

export function describeFindings(reviews: Review[]): string {
  return reviews
    .flatMap(({ reviewer, findings }) => findings.map((one) => `${reviewer}: ${findingLine(one)}`))
    .join('\n');
}
