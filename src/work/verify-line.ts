/** The command on the first `verify:` line of an issue's notes. */
export function verifyLineOf(notes: string | undefined): string | undefined {
  return notes?.match(/^[ \t]*verify:(.*)$/im)?.[1]?.trim();
}

/** Whether the line stands in for a command. A comment counts, since a shell would pass it. */
export function isPlaceholder(line: string): boolean {
  return /^(?:$|#|[(<["'`]?(?:TBD|design decision)(?![\w/-]|\.\w))/i.test(line);
}
