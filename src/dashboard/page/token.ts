const KEY = 'token';

/** Moves a token from the address to the browser's storage, where other tabs find it and a shared screen does not. */
export function takeToken(): boolean {
  const token = /^#token=([\w-]+)$/.exec(location.hash)?.[1];
  if (!token) return false;
  localStorage.setItem(KEY, token);
  history.replaceState(null, '', '#/');
  return true;
}

export function authorization(): string {
  return `Bearer ${localStorage.getItem(KEY) ?? ''}`;
}
