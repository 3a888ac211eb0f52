/** Reads a file as pieces of text, in Node. */
import { cutIntoPieces } from './cutter.ts';
import { decodeAs, sniffEncoding } from './encoding.ts';
import { unpacked } from './unpack.ts';

/**
 * Streams a file of any size, packed or not and in any encoding, as pieces of whole lines of about
 * `pieceBytes`. Throws `TraceError` at once if it is binary, and after the last whole line if what
 * it is packed in is damaged.
 */
export async function* readPieces(
  source: AsyncIterable<Uint8Array>,
  pieceBytes: number,
): AsyncGenerator<string> {
  for await (const { bytes, encoding } of cutIntoPieces(
    unpacked(source),
    pieceBytes,
    sniffEncoding,
  )) {
    const text = decodeAs(bytes, encoding);
    // The file may end in a piece that holds only a byte-order mark, or part of a code unit.
    if (text) yield text;
  }
}
