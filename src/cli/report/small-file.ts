/** Reads a file that is held whole, such as a saved report. It may be compressed, and in any encoding. */
import { readPieces } from '../../trace/input/pieces.ts';
import { Failure } from '../failure.ts';

export async function readSmallFile(
  bytes: AsyncIterable<Uint8Array>,
  name: string,
  maxBytes: number,
): Promise<string> {
  let text = '';
  try {
    // JSON can be one long line, which would lose its middle if it were longer than a piece.
    for await (const piece of readPieces(bytes, maxBytes)) {
      text += piece;
      if (text.length > maxBytes) throw new Failure(`${name} is over ${maxBytes / 2 ** 20} MiB.`);
    }
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw code ? new Failure(`${name} cannot be read (${code}).`) : error;
  }
  return text;
}

export function parseJson(text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Failure(`${name} is not valid JSON: ${(error as Error).message}.`);
  }
}
