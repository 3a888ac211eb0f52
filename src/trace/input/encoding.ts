/** Decodes a file's bytes to text, with Node's native decoders. */
import { isAscii, isUtf8 } from 'node:buffer';
import { refuseControlCharacters, refuseKnownBinary } from './binary-files.ts';
import {
  BYTE_ORDER_MARK,
  detectEncoding,
  SNIFF_BYTES,
  unitAt,
  type TextEncoding,
} from './bytes.ts';

const REPLACEMENT = 0xfffd;
const MAX_CODE_POINT = 0x10ffff;
/** UTF-32 is decoded in runs, because each code point is an argument of one call. */
const UTF32_RUN_BYTES = 4096;

/** The text of a file that is not compressed. Throws `TraceError` if it is binary. */
export function decodeText(bytes: Uint8Array): string {
  return decodeAs(bytes, sniffEncoding(bytes));
}

/** Tells the encoding from the start of a file. Throws `TraceError` if it is binary. */
export function sniffEncoding(bytes: Uint8Array): TextEncoding {
  const head = bufferOver(bytes).subarray(0, SNIFF_BYTES);
  refuseKnownBinary(head);
  const encoding = detectEncoding(head);
  refuseControlCharacters(decodeAs(head, encoding));
  return encoding;
}

/** Decodes `bytes`, less a leading byte-order mark and any part of a code unit at the end. */
export function decodeAs(bytes: Uint8Array, encoding: TextEncoding): string {
  const whole = bufferOver(bytes).subarray(0, bytes.length - (bytes.length % encoding.unitBytes));
  let text: string;
  if (encoding.unitBytes === 1) text = decodeNarrow(whole);
  else if (encoding.unitBytes === 4) text = decodeUtf32(whole, encoding);
  else text = (encoding.bigEndian ? Buffer.from(whole).swap16() : whole).toString('utf16le');
  return text.charCodeAt(0) === BYTE_ORDER_MARK ? text.slice(1) : text;
}

/** A view of the same memory, not a copy. */
function bufferOver(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/**
 * A line that is not UTF-8 is taken as Latin-1. Deciding line by line means that one task name cut
 * in mid-character spoils no other line. Only names can be affected, since all else is ASCII.
 */
function decodeNarrow(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString('latin1');
  if (isUtf8(bytes)) return bytes.toString('utf8');
  return bytes.toString('latin1').replace(/[^\n\r]+/g, (line) => {
    if (!/[\x80-\xff]/.test(line)) return line;
    const raw = Buffer.from(line, 'latin1');
    return isUtf8(raw) ? raw.toString('utf8') : line;
  });
}

function decodeUtf32(bytes: Buffer, encoding: TextEncoding): string {
  const parts: string[] = [];
  for (let start = 0; start < bytes.length; start += UTF32_RUN_BYTES) {
    const points: number[] = [];
    for (let at = start; at < Math.min(start + UTF32_RUN_BYTES, bytes.length); at += 4) {
      const point = unitAt(bytes, at, encoding);
      points.push(point > MAX_CODE_POINT ? REPLACEMENT : point);
    }
    parts.push(String.fromCodePoint(...points));
  }
  return parts.join('');
}
