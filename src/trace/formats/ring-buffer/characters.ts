/** Decodes C strings with no `Buffer`, which browsers lack. Each ends at a NUL, or after `maxBytes`. */

const SLOT_BITS = 9;
const MAX_CACHED_LENGTH = 64;
/** How many bytes are the arguments of one call. */
const RUN_BYTES = 4096;
const NOT_ASCII = /[\x80-\xff]/;
const UTF_8 = new TextDecoder();

/** A trace repeats a few names, and making one takes far longer than comparing it. One to a slot. */
const cached = new Array<string>(2 ** SLOT_BITS).fill('');

/** Each byte is one character. */
export function latin1At(bytes: Uint8Array, start: number, maxBytes: number): string {
  const limit = Math.min(start + maxBytes, bytes.length);
  let hash = 0;
  let end = start;
  for (; end < limit && bytes[end] !== 0; end++) hash = Math.imul(hash ^ bytes[end]!, 0x9e3779b1);
  const slot = hash >>> (32 - SLOT_BITS);
  if (isAt(cached[slot]!, bytes, start, end)) return cached[slot]!;
  let text = '';
  for (let at = start; at < end; at += RUN_BYTES) {
    const run = bytes.subarray(at, Math.min(end, at + RUN_BYTES));
    text += Reflect.apply(String.fromCharCode, null, run) as string;
  }
  if (text.length <= MAX_CACHED_LENGTH) cached[slot] = text;
  return text;
}

/** What is not UTF-8 is taken as Latin-1, as it is in a trace's text. */
export function utf8At(bytes: Uint8Array, start: number, maxBytes: number): string {
  const latin1 = latin1At(bytes, start, maxBytes);
  if (!NOT_ASCII.test(latin1)) return latin1;
  const decoded = UTF_8.decode(bytes.subarray(start, start + latin1.length));
  return decoded.includes('\ufffd') ? latin1 : decoded;
}

function isAt(text: string, bytes: Uint8Array, start: number, end: number): boolean {
  if (text.length !== end - start) return false;
  for (let i = 0; i < text.length; i++) if (text.charCodeAt(i) !== bytes[start + i]) return false;
  return true;
}
