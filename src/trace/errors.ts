/** The input is no trace, or is damaged. The message says what it looks like, and what to do instead. */
export class TraceError extends Error {
  override name = 'TraceError';
}

/** The file ends too early. Unlike after other damage, what came before can be trusted. */
export class CutShortError extends TraceError {}

/** An archive holds more than one trace. What came before is not to be taken for the whole. */
export class SeveralTracesError extends TraceError {}
