import type { Store } from '../beads/store.ts';

/**
 * A worktree that holds one issue. While `new`, no agent has run in it and it may be rebuilt.
 * Once `removing`, its work has been saved.
 */
export interface Polecat {
  name: string;
  issue_id: string;
  branch: string;
  phase: 'new' | 'ready' | 'removing';
}

export function listPolecats(store: Store): Polecat[] {
  return store.db.all<Polecat>('SELECT * FROM polecats ORDER BY name');
}

export function findPolecat(store: Store, name: string): Polecat | undefined {
  return store.db.get<Polecat>('SELECT * FROM polecats WHERE name = ?', name);
}

export function addPolecat(store: Store, { name, issue_id: issueId, branch, phase }: Polecat): void {
  store.db.run('INSERT INTO polecats VALUES (?, ?, ?, ?)', name, issueId, branch, phase);
}

export function setPhase(store: Store, name: string, phase: Polecat['phase']): void {
  store.db.run('UPDATE polecats SET phase = ? WHERE name = ?', phase, name);
}

export function forgetPolecat(store: Store, { name, issue_id: issueId }: Polecat): void {
  store.transaction(() => {
    store.db.run('DELETE FROM polecats WHERE name = ?', name);
    store.recordEvent(issueId, 'polecat-removed', { polecat: name });
  });
}

/** An issue's id, made safe for a ref name. Imported ids can hold anything. */
export function refSafe(id: string): string {
  return id.replace(/[^\w.-]|\.(?!\d)/g, '_');
}
