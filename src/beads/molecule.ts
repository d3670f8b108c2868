import { fillTemplate } from '../system/text.ts';
import { closeIssue } from './close.ts';
import { createIssue } from './create.ts';
import { addDependency, childrenOf } from './dependencies.ts';
import type { Formula } from './formula.ts';
import { type Issue, parentOf, setStatus } from './issue.ts';
import { blockersOf } from './readiness.ts';
import type { Store } from './store.ts';

export interface MoleculeProgress {
  root: Issue;
  steps: Issue[];
  /** The step in progress. */
  current: Issue | undefined;
  /** The first step that could start. */
  next: Issue | undefined;
  completed: number;
}

/** Makes a root bead and one bead per step, each with the `shared` fields. Returns the root. */
export function pourMolecule(
  store: Store,
  formula: Formula,
  vars: Record<string, string>,
  shared: Partial<Issue> = {},
): Issue {
  return store.transaction(() => {
    const root = createIssue(store, { fields: { title: formula.formula, issue_type: 'molecule', ...shared } });
    const ids = new Map<string, string>();
    for (const step of formula.steps) {
      const text = { title: fillTemplate(step.title, vars), description: fillTemplate(step.description, vars).trim() };
      ids.set(step.id, createIssue(store, { fields: { ...text, step_id: step.id, ...shared }, parent: root.id }).id);
    }
    for (const step of formula.steps) {
      for (const need of step.needs) addDependency(store, ids.get(step.id) ?? step.id, ids.get(need) ?? need, 'blocks');
    }
    return root;
  });
}

export function progressOf(store: Store, rootId: string): MoleculeProgress {
  const steps = childrenOf(store, rootId);
  return {
    root: store.get(rootId),
    steps,
    current: steps.find((step) => step.status === 'in_progress'),
    next: steps.find((step) => step.status === 'open' && blockersOf(store, step).length === 0),
    completed: steps.filter((step) => step.status === 'closed').length,
  };
}

/** Starts the next step, unless one is in progress. Returns the step now in progress. */
export function advance(store: Store, rootId: string): Issue | undefined {
  return store.transaction(() => {
    const { current, next } = progressOf(store, rootId);
    return current ?? (next && store.change(next.id, 'step-started', (step) => setStatus(step, 'in_progress')));
  });
}

export function closeAndContinue(
  store: Store,
  stepId: string,
  options: { reason?: string; force?: boolean },
): { closed: Issue; next: Issue | undefined; complete: boolean } {
  return store.transaction(() => {
    const closed = closeIssue(store, stepId, options);
    const rootId = parentOf(closed);
    if (!rootId) return { closed, next: undefined, complete: false };
    const next = advance(store, rootId);
    const { completed, steps } = progressOf(store, rootId);
    return { closed, next, complete: completed === steps.length };
  });
}

/** The unfinished molecules that are assigned to this agent. */
export function moleculesOf(store: Store, assignees: string[]): Issue[] {
  const open = store.select("WHERE type = 'molecule' AND status IN ('open', 'in_progress')");
  return open.filter((root) => assignees.includes(root.assignee ?? ''));
}
