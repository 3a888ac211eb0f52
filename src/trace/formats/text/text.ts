/**
 * A text beside one byte for each of its characters. Lines are scanned as bytes and in place, which
 * takes a fifth less time than slicing out each line and searching that as a string.
 */
export interface Text {
  readonly chars: string;
  readonly bytes: Uint8Array;
  readonly view: DataView;
}

/** The part of a text from `start` up to `end`. */
export interface Line {
  text: Text;
  start: number;
  end: number;
  /** No line break follows. */
  unterminated: boolean;
}

/** The byte of every character from this one up. Only names hold such characters. */
export const WIDE = 0xff;

/** `source` is what `chars` was decoded from. If it is as long, it is their bytes already. */
export function textOf(chars: string, source?: Uint8Array): Text {
  const bytes = source?.length === chars.length ? source : bytesOf(chars);
  return { chars, bytes, view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length) };
}

function bytesOf(chars: string): Uint8Array {
  const bytes = Buffer.from(chars, 'latin1');
  if (Buffer.byteLength(chars) > chars.length) {
    for (let i = 0; i < chars.length; i++) if (chars.charCodeAt(i) > WIDE) bytes[i] = WIDE;
  }
  return bytes;
}

export function charsOf({ text, start, end }: Line): string {
  return text.chars.slice(start, end);
}

/** V8 makes a substring a view of its parent, so one kept name could pin megabytes of text. */
export function ownCopy(part: string): string {
  // Slicing a concatenation first flattens it into a string of its own.
  return (' ' + part).slice(1);
}

/** The first place from `start` that holds `byte`, or else `end`. */
export function find({ bytes, view }: Text, byte: number, start: number, end: number): number {
  const pattern = Math.imul(byte, 0x01010101);
  let at = start;
  for (; at + 4 <= end; at += 4) {
    // Tests four bytes at once: a byte that matches becomes zero, and only zero borrows.
    const quad = view.getInt32(at, true) ^ pattern;
    const zeros = (quad - 0x01010101) & ~quad & 0x80808080;
    if (zeros !== 0) return at + ((31 - Math.clz32(zeros & -zeros)) >> 3);
  }
  while (at < end && bytes[at] !== byte) at++;
  return at;
}
