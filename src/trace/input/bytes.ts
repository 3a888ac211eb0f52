/** What can be done with a file's bytes without decoding them: enough to find its line ends. */

/** UTF-8 or a legacy code page (1 byte to a code unit), UTF-16 (2) or UTF-32 (4). */
export interface TextEncoding {
  unitBytes: 1 | 2 | 4;
  bigEndian: boolean;
}

/** How much of a file's start is looked at to tell what it is. */
export const SNIFF_BYTES = 4096;
export const BYTE_ORDER_MARK = 0xfeff;
/** A trace is nearly all ASCII, and in the wrong wide encoding next to none of it looks so. */
const MIN_ASCII_SHARE = 0.75;

const UTF8: TextEncoding = { unitBytes: 1, bigEndian: false };
/** Widest first, because the byte-order mark of UTF-32LE starts with that of UTF-16LE. */
const WIDE_ENCODINGS: TextEncoding[] = [
  { unitBytes: 4, bigEndian: false },
  { unitBytes: 4, bigEndian: true },
  { unitBytes: 2, bigEndian: false },
  { unitBytes: 2, bigEndian: true },
];

/**
 * The encoding of the file that starts with `bytes`. It is a wide one if the file has that
 * encoding's byte-order mark, or is mostly ASCII when read in it. Anything else counts as UTF-8.
 */
export function detectEncoding(bytes: Uint8Array): TextEncoding {
  const head = bytes.subarray(0, SNIFF_BYTES);
  return WIDE_ENCODINGS.find((wide) => isWrittenIn(head, wide)) ?? UTF8;
}

function isWrittenIn(head: Uint8Array, encoding: TextEncoding): boolean {
  const units = Math.floor(head.length / encoding.unitBytes);
  if (units > 0 && unitAt(head, 0, encoding) === BYTE_ORDER_MARK) return true;
  let ascii = 0;
  for (let i = 0; i < units; i++) {
    const unit = unitAt(head, i * encoding.unitBytes, encoding);
    if (unit > 0 && unit < 128) ascii++;
  }
  return ascii > units * MIN_ASCII_SHARE;
}

/** The code unit that starts at byte `at`, unsigned. All of it must lie within `bytes`. */
export function unitAt(bytes: Uint8Array, at: number, encoding: TextEncoding): number {
  const { unitBytes, bigEndian } = encoding;
  if (unitBytes === 1) return bytes[at]!;
  let unit = 0;
  for (let i = 0; i < unitBytes; i++) {
    unit = (unit << 8) | bytes[bigEndian ? at + i : at + unitBytes - 1 - i]!;
  }
  return unit >>> 0;
}

/** Whether `bytes` start with `signature`, whose characters each stand for one byte. */
export function startsWith(bytes: Uint8Array, signature: string): boolean {
  for (let i = 0; i < signature.length; i++) if (bytes[i] !== signature.charCodeAt(i)) return false;
  return true;
}

/** A copy of `chunks`, end to end. Browsers have no `Buffer.concat`. */
export function concatBytes(chunks: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(chunks.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, at);
    at += chunk.length;
  }
  return bytes;
}
