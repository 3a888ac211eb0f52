/**
 * A cache of the strings that a trace repeats: the names of tracepoints, irqs and callbacks, and
 * timer ids. There are a few hundred of them. The cache is direct-mapped, so a word replaces the
 * one that has its slot, and what it holds never changes a result.
 */
import { ownCopy } from '../../../model/names.ts';
import { WIDE, type Text } from './text.ts';

const SLOT_BITS = 11;
/** How many bytes are read at a time. A shorter word is not cached. */
const QUAD = 4;
/** Nor is a word that is longer than this. */
const MAX_LENGTH = 64;

const words = new Array<string>(2 ** SLOT_BITS).fill('');
/** The bytes of each cached word, `MAX_LENGTH` to a slot. */
const wordBytes = new DataView(new ArrayBuffer(words.length * MAX_LENGTH));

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
  const slotAt = slot * MAX_LENGTH;

  let difference = wordBytes.getInt32(slotAt + length - QUAD, true) ^ last;
  for (let i = 0; i < length - QUAD; i += QUAD) {
    difference |= wordBytes.getInt32(slotAt + i, true) ^ view.getInt32(start + i, true);
  }
  const known = words[slot]!;
  return difference === 0 && known.length === length ? known : cache(slot, chars.slice(start, end));
}

function cache(slot: number, part: string): string {
  const word = interned(part);
  words[slot] = word;
  for (let i = 0; i < word.length; i++) {
    const code = word.charCodeAt(i);
    // Wide characters all have the same byte, so a word that holds one must never be matched.
    if (code >= WIDE) words[slot] = '';
    wordBytes.setUint8(slot * MAX_LENGTH + i, code);
  }
  return word;
}

/** V8 keeps one flat copy of each property name, and compares two of them by address. */
function interned(part: string): string {
  return Object.keys({ __proto__: null, [part]: 0 })[0]!;
}
