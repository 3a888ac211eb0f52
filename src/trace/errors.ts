/** The input is no trace text. The message says what it looks like, and what to do instead. */
export class TraceError extends Error {
  override name = 'TraceError';
}
