const NAMES: readonly string[] = [
  ...['ash', 'birch', 'cinder', 'dune', 'ember', 'flint', 'grit', 'hazel', 'ingot', 'jet'],
  ...['kiln', 'lode', 'mica', 'nickel', 'onyx', 'pitch', 'quartz', 'rust', 'slate', 'tinder'],
];

export function freeName(isTaken: (name: string) => boolean): string {
  for (let round = 1; ; round++) {
    const free = NAMES.map((name) => (round === 1 ? name : `${name}${round}`)).find((name) => !isTaken(name));
    if (free) return free;
  }
}
