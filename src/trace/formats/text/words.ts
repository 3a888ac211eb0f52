import { ownCopy, WIDE, type Text } from './text.ts';

const SLOT_BITS = 11;
const QUAD = 4;
const MAX_LENGTH = 64;

// A trace repeats a few hundred ids and names, and a word displaces the one that has its slot.
const words = new Array<string>(2 ** SLOT_BITS).fill('');
const spellings = new DataView(new ArrayBuffer(words.length * MAX_LENGTH));

/**
 * A part of the text as a string that is safe to keep. Words are hashed and compared four bytes at
 * a time, since slicing one and looking it up in a `Map` costs 50 ns, and most lines have several.
 */
export function wordAt({ chars, view }: Text, start: number, end: number): string {
  const length = end - start;
  if (length < QUAD || length > MAX_LENGTH) return ownCopy(chars.slice(start, end));
  const last = view.getInt32(end - QUAD, true);
  let hash = last;
  for (let at = start; at < end - QUAD; at += QUAD) {
    hash = Math.imul(hash, 0x01000193) ^ view.getInt32(at, true);
  }
  const slot = Math.imul(hash, 0x9e3779b1) >>> (32 - SLOT_BITS);
  const home = slot * MAX_LENGTH;

  let difference = spellings.getInt32(home + length - QUAD, true) ^ last;
  for (let i = 0; i < length - QUAD; i += QUAD) {
    difference |= spellings.getInt32(home + i, true) ^ view.getInt32(start + i, true);
  }
  const known = words[slot]!;
  return difference === 0 && known.length === length ? known : learn(slot, chars.slice(start, end));
}

function learn(slot: number, part: string): string {
  const word = interned(part);
  words[slot] = word;
  for (let i = 0; i < word.length; i++) {
    const code = word.charCodeAt(i);
    // A word with a wide character is not told apart from others by its bytes.
    if (code >= WIDE) words[slot] = '';
    spellings.setUint8(slot * MAX_LENGTH + i, code);
  }
  return word;
}

/** V8 keeps one flat copy of each property name, and compares two of them by address. */
function interned(part: string): string {
  return Object.keys({ __proto__: null, [part]: 0 })[0]!;
}
