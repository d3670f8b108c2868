/** The command on the first `verify:` line of an issue's notes. */
export function verifyLineOf(notes: string | undefined): string | undefined {
  return notes?.match(/^[ \t]*verify:(.*)$/im)?.[1]?.trim();
}
