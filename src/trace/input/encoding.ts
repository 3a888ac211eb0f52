import { isAscii, isUtf8 } from 'node:buffer';
import { refuseControlCharacters, refuseKnownBinary } from './binary-files.ts';

/** One of UTF-8 (or a legacy code page), UTF-16 and UTF-32. */
export interface Encoding {
  unitBytes: 1 | 2 | 4;
  bigEndian: boolean;
}

/** How much of a file's start is looked at to tell what it is. */
export const SNIFF_BYTES = 4096;

const BYTE_ORDER_MARK = 0xfeff;
const REPLACEMENT = 0xfffd;
const MAX_CODE_POINT = 0x10ffff;
const UTF8: Encoding = { unitBytes: 1, bigEndian: false };
/** Widest first, because the mark of UTF-32 starts with that of UTF-16. */
const WIDE_ENCODINGS: Encoding[] = [
  { unitBytes: 4, bigEndian: false },
  { unitBytes: 4, bigEndian: true },
  { unitBytes: 2, bigEndian: false },
  { unitBytes: 2, bigEndian: true },
];

/** The text of a file that is not compressed. Throws `TraceError` if it is binary. */
export function decodeText(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  return decodeAs(buffer, sniffEncoding(buffer));
}

/** Tells the encoding from the start of a file. Throws `TraceError` if it is binary. */
export function sniffEncoding(bytes: Buffer): Encoding {
  const head = bytes.subarray(0, SNIFF_BYTES);
  refuseKnownBinary(head);
  const encoding = WIDE_ENCODINGS.find((wide) => isWrittenIn(head, wide)) ?? UTF8;
  refuseControlCharacters(decodeAs(head, encoding));
  return encoding;
}

export function unitAt(bytes: Buffer, at: number, { unitBytes, bigEndian }: Encoding): number {
  return bigEndian ? bytes.readUIntBE(at, unitBytes) : bytes.readUIntLE(at, unitBytes);
}

/** Decodes `bytes`, less a leading byte-order mark and any part of a unit at the end. */
export function decodeAs(bytes: Buffer, encoding: Encoding): string {
  const whole = bytes.subarray(0, bytes.length - (bytes.length % encoding.unitBytes));
  let text: string;
  if (encoding.unitBytes === 1) text = decodeNarrow(whole);
  else if (encoding.unitBytes === 4) text = decodeUtf32(whole, encoding);
  else text = (encoding.bigEndian ? Buffer.from(whole).swap16() : whole).toString('utf16le');
  return text.charCodeAt(0) === BYTE_ORDER_MARK ? text.slice(1) : text;
}

/** A trace is nearly all ASCII, which gives its encoding away even with no mark. */
function isWrittenIn(head: Buffer, encoding: Encoding): boolean {
  const units = Math.floor(head.length / encoding.unitBytes);
  if (units > 0 && unitAt(head, 0, encoding) === BYTE_ORDER_MARK) return true;
  let ascii = 0;
  for (let i = 0; i < units; i++) {
    const unit = unitAt(head, i * encoding.unitBytes, encoding);
    if (unit > 0 && unit < 128) ascii++;
  }
  return ascii > units * 0.75;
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

function decodeUtf32(bytes: Buffer, encoding: Encoding): string {
  const parts: string[] = [];
  for (let start = 0; start < bytes.length; start += SNIFF_BYTES) {
    const points: number[] = [];
    for (let at = start; at < Math.min(start + SNIFF_BYTES, bytes.length); at += 4) {
      const point = unitAt(bytes, at, encoding);
      points.push(point > MAX_CODE_POINT ? REPLACEMENT : point);
    }
    parts.push(String.fromCodePoint(...points));
  }
  return parts.join('');
}
