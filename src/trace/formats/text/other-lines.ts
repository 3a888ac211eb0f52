/** The lines, and the ends of lines, that belong to no format. */

/** White space, a row of empty cells, or the code fence around text that was pasted. */
export const BLANK = /^(?:[\s,;|"]*|```\w*)$/;
/**
 * A line that starts with `#`, Excel's `sep=;`, or what Android's atrace prints before a trace. A
 * row that starts with a spreadsheet's `#VALUE!` or `####` is no comment.
 */
export const COMMENT =
  /^(?:\s*#(?![A-Z/0!?#]{3,20}[,;\t])|"?sep=.|TRACE:\s*$|capturing trace\.\.\.)/;

/**
 * Where a line ends, less the `\n\` or `\n";` that ends each line of a JavaScript string. Old
 * systrace pages hold the trace in such a string.
 */
export function unescapedEnd(chars: string, end: number): number {
  const last = chars[end - 1];
  if (last === '\\' && chars.endsWith('\\n\\', end)) return end - 3;
  return last === ';' && chars.endsWith('\\n";', end) ? end - 4 : end;
}
