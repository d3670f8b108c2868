import { readTemplate } from '../system/installation.ts';
import { clip, fillTemplate, indent, oneLine } from '../system/text.ts';
import type { AuditNote, Finding } from '../work/gate-record.ts';
import { findingLine } from './findings.ts';

/** What a reviewer is shown. Nothing here is the author's account of the work. */
export interface Dossier {
  asked: string;
  rules: string;
  patch: string;
  patchFile: string;
  audit: AuditNote[];
  /** The verify line passes without the change. */
  provedNothing: boolean;
  /** This reviewer's last refusal, and the diff from the commit that it refused. */
  earlier?: { findings: Finding[]; since: string | undefined };
}

const PATCH_LIMIT = 150_000;
const SINCE_LIMIT = 50_000;

/** No line of a diff starts with a backtick, so it cannot close its fence. */
function fenced(patch: string, limit: number): string {
  return `\`\`\`diff\n${clip(patch, limit).trimEnd()}\n\`\`\``;
}

export function reviewPrompt(name: string, brief: string, dossier: Dossier): string {
  const { asked, rules, patch, patchFile, audit, provedNothing, earlier } = dossier;
  const section = (heading: string, text: string | undefined): string => (text ? `# ${heading}\n\n${text}` : '');
  const noticed = [
    ...audit.map(({ where, text }) => oneLine(`- ${where} ${text}`)),
    ...(provedNothing ? ["- The issue's verify line passes without this change too, so it proves nothing."] : []),
  ];
  const cut = patch.length > PATCH_LIMIT ? `\n\nThe diff is cut short here. Read the rest in ${patchFile}` : '';
  return `${[
    fillTemplate(readTemplate('reviewers', 'role.md'), { name }),
    section('What to look for', brief),
    section("The project's rules", indent(rules, '| ')),
    section('The issue', indent(asked, '| ')),
    section('What the gate noticed', noticed.join('\n')),
    section('Your earlier findings', earlier && indent(earlier.findings.map(findingLine).join('\n'), '| ')),
    section('What has changed since those findings', earlier?.since && fenced(earlier.since, SINCE_LIMIT)),
    section('The whole change', fenced(patch, PATCH_LIMIT) + cut),
    readTemplate('reviewers', 'answer.md'),
  ]
    .map((part) => part.trim())
    .filter(Boolean)
    .join('\n\n')}\n`;
}
