/** Decodes a piece for the blanker in a browser, which lacks the decoders of `input/encoding.ts`. */
import { refuseControlCharacters, refuseKnownBinary } from '../input/binary-files.ts';
import { SNIFF_BYTES, unitAt } from '../input/bytes.ts';
import type { Piece } from '../input/cutter.ts';

const LINE_FEED = 10;
const MAX_CODE_POINT = 0x10ffff;
const UTF_8 = new TextDecoder('utf-8', { fatal: true });
const LEGACY = new TextDecoder('latin1');

/** Throws `TraceError` if the piece is binary. */
export function decodePiece(piece: Piece): string {
  refuseKnownBinary(piece.bytes.subarray(0, SNIFF_BYTES));
  const text = decode(piece);
  refuseControlCharacters(text.slice(0, SNIFF_BYTES));
  return text;
}

function decode({ bytes, encoding }: Piece): string {
  if (encoding.unitBytes === 1) return asUtf8(bytes) ?? decodeByLine(bytes);
  const whole = bytes.subarray(0, bytes.length - (bytes.length % encoding.unitBytes));
  if (encoding.unitBytes === 2) {
    return new TextDecoder(encoding.bigEndian ? 'utf-16be' : 'utf-16le').decode(whole);
  }
  return Array.from({ length: whole.length / 4 }, (_, i) => {
    const point = unitAt(whole, i * 4, encoding);
    return point > MAX_CODE_POINT ? '\ufffd' : String.fromCodePoint(point);
  }).join('');
}

function decodeByLine(bytes: Uint8Array): string {
  const lines: string[] = [];
  for (let start = 0; start < bytes.length;) {
    const line = bytes.subarray(start, bytes.indexOf(LINE_FEED, start) + 1 || bytes.length);
    lines.push(asUtf8(line) ?? LEGACY.decode(line));
    start += line.length;
  }
  return lines.join('');
}

function asUtf8(bytes: Uint8Array): string | undefined {
  try {
    return UTF_8.decode(bytes);
  } catch {
    return undefined;
  }
}
