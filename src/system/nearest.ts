const LONGEST_COMPARED = 100;

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let line = 0; line < a.length; line++) {
    const next = [line + 1];
    for (let column = 0; column < b.length; column++) {
      const swap = (row[column] as number) + Number(a[line] !== b[column]);
      next.push(Math.min(swap, (row[column + 1] as number) + 1, (next[column] as number) + 1));
    }
    row = next;
  }
  return row[b.length] as number;
}

/** The candidate that takes the fewest edits to reach, whatever the case. */
export function nearest(text: string, candidates: string[]): string | undefined {
  const typed = text.slice(0, LONGEST_COMPARED).toLowerCase();
  return candidates
    .map((candidate) => ({ candidate, edits: editDistance(typed, candidate.toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits)[0]?.candidate;
}
