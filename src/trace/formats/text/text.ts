/**
 * A piece of trace text, both as a string and as one byte for each of its characters, so that an
 * index means the same in both. Lines are scanned as bytes and in place, which takes a fifth less
 * time than slicing out each line and searching that as a string.
 */
export interface Text {
  readonly chars: string;
  readonly bytes: Uint8Array;
  /** The same bytes, for reading four at a time. */
  readonly view: DataView;
}

/** The part of a text from `start` up to `end`, without its line break. */
export interface Line {
  text: Text;
  start: number;
  end: number;
  /** It ends the text and has no line break, so it may be truncated. */
  unterminated: boolean;
}

/** The byte that stands for every character from U+00FF up. Only names hold such characters. */
export const WIDE = 0xff;

const HEAD_LENGTH = 200;

/** `encoded` is what `chars` was decoded from. If it has a byte for each, it is used uncopied. */
export function textOf(chars: string, encoded?: Uint8Array): Text {
  const bytes = encoded?.length === chars.length ? encoded : bytesOf(chars);
  return { chars, bytes, view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length) };
}

function bytesOf(chars: string): Uint8Array {
  // Browsers have no `Buffer`.
  const isAscii = typeof Buffer !== 'undefined' && Buffer.byteLength(chars) === chars.length;
  if (isAscii) return Buffer.from(chars, 'latin1');
  const bytes = new Uint8Array(chars.length);
  for (let i = 0; i < chars.length; i++) bytes[i] = Math.min(chars.charCodeAt(i), WIDE);
  return bytes;
}

export function charsOf({ text, start, end }: Line): string {
  return text.chars.slice(start, end);
}

/** As much of a line as a pattern should look at, so that a very long line costs no more. */
export function headOf(line: string): string {
  return line.slice(0, HEAD_LENGTH);
}

/** The first index from `start` that holds `byte`, or else `end`. */
export function find({ bytes, view }: Text, byte: number, start: number, end: number): number {
  const pattern = Math.imul(byte, 0x01010101);
  let at = start;
  for (; at + 4 <= end; at += 4) {
    // Tests four bytes at once. The XOR turns a match into a zero byte, and subtracting 1 from each
    // byte then sets the top bit of the first zero, whose position `clz32` gives.
    const quad = view.getInt32(at, true) ^ pattern;
    const zeros = (quad - 0x01010101) & ~quad & 0x80808080;
    if (zeros !== 0) return at + ((31 - Math.clz32(zeros & -zeros)) >> 3);
  }
  while (at < end && bytes[at] !== byte) at++;
  return at;
}
