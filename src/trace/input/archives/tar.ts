/** Lists the files of a tar archive as they stream past: ustar, pax and GNU. */
import { TraceError } from '../../errors.ts';
import { startsWith } from '../bytes.ts';
import { damaged, discard, type ByteStream, type WAIT } from './byte-stream.ts';
import type { Entry } from './one-trace.ts';

export const TAR_BLOCK_BYTES = 512;
/** Where each field of a header starts and ends. */
const FIELDS = {
  name: [0, 100],
  size: [124, 136],
  checksum: [148, 156],
  type: [156, 157],
  magic: [257, 263],
  prefix: [345, 500],
} as const;
const TYPES = { files: ['', '0', '7'], longName: 'L', pax: 'x', sparse: 'S' };
/** For a long name, or the pax attributes of one file. */
const MAX_ATTRIBUTE_BYTES = 2 ** 20;
const SPACE = 32;

export function isTar(head: Uint8Array): boolean {
  return startsWith(field(head, 'magic'), 'ustar') && isHeader(head);
}

/** The files as they come. Each must be read to its end before the next is asked for. */
export function* tarEntries(input: ByteStream): Iterable<Entry | typeof WAIT> {
  /** What an earlier header has said of the next file. */
  let next: { name?: string; size?: number } = {};
  for (;;) {
    // Zeros end an archive. Another may be joined to it.
    if ((yield* input.need(1, 'tar'))[0] === 0 && !(yield* input.hasMoreAfterZeros())) return;
    const header = yield* input.take(TAR_BLOCK_BYTES, 'tar');
    const type = textOf(field(header, 'type'));
    const size = next.size ?? numberOf(field(header, 'size'));
    if (!isHeader(header) || !Number.isSafeInteger(size)) throw damaged('tar', 'a header is wrong');
    if (type === TYPES.sparse) throw sparse();

    if (type === TYPES.longName || type === TYPES.pax) {
      if (size > MAX_ATTRIBUTE_BYTES) throw damaged('tar', 'a header is too long');
      const bytes = yield* input.take(size, 'tar');
      next = { ...next, ...(type === TYPES.pax ? parsePax(bytes) : { name: textOf(bytes) }) };
    } else {
      const content = () => input.stream(size, 'tar');
      if (TYPES.files.includes(type)) yield { name: next.name ?? nameOf(header), content };
      else yield* discard(content());
      next = {};
    }
    yield* input.take((TAR_BLOCK_BYTES - (size % TAR_BLOCK_BYTES)) % TAR_BLOCK_BYTES, 'tar');
  }
}

/** The checksum is the sum of the header's bytes, with spaces in place of its own. */
function isHeader(bytes: Uint8Array): boolean {
  const sum = (part: Uint8Array) => part.reduce((total, byte) => total + byte, 0);
  const own = field(bytes, 'checksum');
  const others = sum(bytes.subarray(0, TAR_BLOCK_BYTES)) - sum(own);
  return numberOf(own) === others + own.length * SPACE;
}

function nameOf(header: Uint8Array): string {
  // GNU's magic ends in a space, and it has other fields in the place of the prefix.
  const prefix = textOf(field(header, 'magic')) === 'ustar' ? textOf(field(header, 'prefix')) : '';
  return (prefix && `${prefix}/`) + textOf(field(header, 'name'));
}

/** Each attribute is a line of `LENGTH KEY=VALUE`. */
function parsePax(bytes: Uint8Array): { name?: string; size?: number } {
  const text = new TextDecoder().decode(bytes);
  if (/^\d+ GNU\.sparse\./m.test(text)) throw sparse();
  const size = /^\d+ size=(\d+)$/m.exec(text)?.[1];
  return { name: /^\d+ path=(.*)$/m.exec(text)?.[1], size: size ? Number(size) : undefined };
}

function sparse(): TraceError {
  return new TraceError(
    'This tar archive holds a sparse file. Send the output of `tar -xOf FILE NAME`.',
  );
}

function field(header: Uint8Array, name: keyof typeof FIELDS): Uint8Array {
  return header.subarray(...FIELDS[name]);
}

function textOf(bytes: Uint8Array): string {
  const end = bytes.indexOf(0);
  return new TextDecoder().decode(end < 0 ? bytes : bytes.subarray(0, end));
}

/** Octal digits, or after a byte of 0x80 a big-endian number. NaN for anything else. */
function numberOf(bytes: Uint8Array): number {
  if (bytes[0] === 0x80) return bytes.subarray(1).reduce((number, byte) => number * 256 + byte, 0);
  const digits = textOf(bytes).trim();
  return /^[0-7]*$/.test(digits) ? parseInt(`0${digits}`, 8) : NaN;
}
