/** What goes into this folder, and what comes out of it. */

export interface TraceSource {
  /** What messages call it. */
  name: string;
  /** It can be read only once, and may never end. */
  isPipe: boolean;
  /** Its text from the start, in pieces of whole lines. `check` is the pass that finds its order. */
  read(pass: 'check' | 'sort' | 'use'): AsyncIterable<string>;
}

/** Where a line was before any sorting. Lines count from 1. */
export interface LineOrigin {
  name: string;
  line: number;
}

/** Whole lines for a trace reader. */
export interface OrderedPiece {
  text: string;
  lines: number;
  /** Those of `lines` that are in no file: CSV headers, repeated where the columns change. */
  addedLines: number;
  originOf(lineInPiece: number): LineOrigin;
  /** For a piece of a merge, the size of all its pieces in UTF-8. */
  totalBytes?: number;
}

/** The pieces of one source as they come, numbered on from `linesBefore`. */
export async function* numberedPieces(
  name: string,
  texts: AsyncIterable<string>,
  linesBefore = 0,
): AsyncGenerator<OrderedPiece> {
  for await (const text of texts) {
    const before = linesBefore;
    const lines = countLineEnds(text);
    linesBefore += lines;
    const originOf = (line: number) => ({ name, line: before + line });
    yield { text, lines: Math.max(lines, 1), addedLines: 0, originOf };
  }
}

function countLineEnds(text: string): number {
  const end = text.includes('\n') ? '\n' : '\r';
  let count = 0;
  for (let at = text.indexOf(end); at >= 0; at = text.indexOf(end, at + 1)) count++;
  return count;
}
