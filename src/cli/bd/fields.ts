import { type Command, InvalidArgumentError } from 'commander';
import { type Issue, TYPES } from '../../beads/issue.ts';

export interface FieldOptions {
  title?: string;
  description?: string;
  design?: string;
  acceptance?: string;
  notes?: string;
  priority?: number;
  type?: string;
  assignee?: string;
}

export function oneOf(choices: readonly string[]): (text: string) => string {
  return (text) => {
    if (choices.includes(text.toLowerCase())) return text.toLowerCase();
    throw new InvalidArgumentError(`Expected one of: ${choices.join(', ')}.`);
  };
}

function priority(text: string): number {
  if (!/^p?[0-4]$/i.test(text)) throw new InvalidArgumentError('Expected 0 to 4, or P0 to P4.');
  return Number(text.at(-1));
}

export function withFieldOptions(command: Command): Command {
  return command
    .option('--title <text>')
    .option('-d, --description <text>')
    .option('--design <text>')
    .option('--acceptance <text>')
    .option('--notes <text>', 'a line "verify: <command>" here must pass before the work can land')
    .option('-p, --priority <0-4>', '0 is the highest', priority)
    .option('-t, --type <type>', 'task, bug, feature, epic, chore and others', oneOf(TYPES))
    .option('-a, --assignee <name>');
}

/** The fields that were given. An empty text clears its field. */
export function fieldsFrom(options: FieldOptions): Partial<Issue> {
  const { title, description, design, acceptance, notes, priority, type, assignee } = options;
  const fields = {
    title,
    description,
    design,
    acceptance_criteria: acceptance,
    notes,
    priority,
    issue_type: type,
    assignee,
  };
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name, value === '' ? undefined : value]));
}
