/** Lists the entries of a zip: from its central directory, or one by one as they stream past. */
import { CutShortError, TraceError } from '../../errors.ts';
import { startsWith } from '../bytes.ts';
import { chunksOfFile, type FileBytes } from '../file-bytes.ts';
import { ByteStream, damaged, discard, WAIT, type Chunks, type Waiting } from './byte-stream.ts';
import { crc32 } from './crc32.ts';
import { Inflater } from './deflate.ts';
import { quoted, type Entry } from './one-trace.ts';

/** The records of PKWARE's APPNOTE: the signature of each, and the length of its fixed part. */
const LOCAL = { signature: 0x04034b50, bytes: 30 };
const CENTRAL = { signature: 0x02014b50, bytes: 46 };
const END = { signature: 0x06054b50, bytes: 22 };
const END_64 = { signature: 0x06064b50, bytes: 56 };
const LOCATOR_64 = { signature: 0x07064b50, bytes: 20 };
/** With its signature and sizes of 64 bits. It may have neither. */
const DESCRIPTOR = { signature: 0x08074b50, bytes: 24 };

const FLAGS = { encrypted: 1, hasDescriptor: 8 };
const METHODS = { stored: 0, deflated: 8 };
const EXTRA_64_ID = 1;
/** A field with this value is in the zip64 extra field. */
const IN_EXTRA = 0xffffffff;
const MAX_COMMENT_BYTES = 0xffff;
/** A larger directory is not read, and the entries are taken as they come. */
const MAX_DIRECTORY_BYTES = 4 * 2 ** 20;

interface Header {
  name: string;
  flags: number;
  method: number;
  crc: number;
  packedBytes: number;
  bytes: number;
  /** Where the local header is. Only the central directory says. */
  offset: number;
}

type Totals = Pick<Header, 'crc' | 'bytes'>;

/** The first entry, or the end of an archive that has none. */
export function isZip(head: Uint8Array): boolean {
  return startsWith(head, 'PK\x03\x04') || startsWith(head, 'PK\x05\x06');
}

/** The entries as they come. Each must be read to its end before the next is asked for. */
export function* streamedZipEntries(input: ByteStream): Iterable<Entry | typeof WAIT> {
  const skip = (bytes: number) => discard(input.stream(bytes, 'zip'));
  for (;;) {
    const signature = u32(yield* input.need(4, 'zip'), 0);
    if (signature === LOCAL.signature) {
      const header = yield* takeLocalHeader(input);
      const read = header.flags & FLAGS.hasDescriptor ? contentBeforeDescriptor : sizedContent;
      yield { name: header.name, content: () => read(header, input) };
    } else if (signature === CENTRAL.signature) {
      yield* skip(centralLength(yield* input.need(CENTRAL.bytes, 'zip')));
    } else if (signature === END_64.signature) {
      yield* skip(12 + u64(yield* input.need(END_64.bytes, 'zip'), 4));
    } else if (signature === LOCATOR_64.signature) {
      yield* skip(LOCATOR_64.bytes);
    } else if (signature === END.signature) {
      yield* skip(END.bytes + u16(yield* input.need(END.bytes, 'zip'), 20));
      if (!(yield* input.hasMoreAfterZeros())) return;
    } else throw damaged('zip', 'a header is wrong');
  }
}

/** The entries, to be read in any order. Undefined if the file has no sound central directory. */
export function listedZipEntries(file: FileBytes): Entry[] | undefined {
  const directory = readDirectory(file);
  if (!directory) return undefined;
  const headers: Header[] = [];
  for (let at = 0; at < directory.length;) {
    const record = directory.subarray(at);
    if (record.length < CENTRAL.bytes || u32(record, 0) !== CENTRAL.signature) return undefined;
    at += centralLength(record);
    headers.push(parseHeader(record.subarray(8), record.subarray(CENTRAL.bytes), u32(record, 42)));
  }
  // Each entry ends where the next starts, so no directory can have the same bytes read many times.
  headers.sort((a, b) => a.offset - b.offset);
  return headers.map((header, i) => {
    const end = Math.min(file.size, headers[i + 1]?.offset ?? Infinity);
    const content = () => listedContent(header, chunksOfFile(file, header.offset, end));
    return { name: header.name, content };
  });
}

function readDirectory(file: FileBytes): Uint8Array | undefined {
  const tailAt = Math.max(0, file.size - END.bytes - MAX_COMMENT_BYTES);
  const tail = file.read(tailAt, file.size - tailAt);
  const isEnd = (at: number) =>
    u32(tail, at) === END.signature && at + END.bytes + u16(tail, at + 20) === tail.length;
  let at = tail.length - END.bytes;
  while (at >= 0 && !isEnd(at)) at--;
  if (at < 0) return undefined;

  let [endAt, length, offset] = [tailAt + at, u32(tail, at + 12), u32(tail, at + 16)];
  const end64At = endAt - LOCATOR_64.bytes - END_64.bytes;
  const end64 = end64At >= 0 ? file.read(end64At, END_64.bytes) : undefined;
  if (end64 && u32(end64, 0) === END_64.signature) {
    [endAt, length, offset] = [end64At, u64(end64, 40), u64(end64, 48)];
  }
  const isSound = offset + length === endAt && length <= MAX_DIRECTORY_BYTES;
  return isSound ? file.read(offset, length) : undefined;
}

function centralLength(record: Uint8Array): number {
  return CENTRAL.bytes + u16(record, 28) + u16(record, 30) + u16(record, 32);
}

function* takeLocalHeader(input: ByteStream): Waiting<Header> {
  const fixed = yield* input.take(LOCAL.bytes, 'zip');
  if (u32(fixed, 0) !== LOCAL.signature) throw damaged('zip', 'a header is wrong');
  const variable = yield* input.take(u16(fixed, 26) + u16(fixed, 28), 'zip');
  return parseHeader(fixed.subarray(6), variable, 0);
}

/** Both kinds of header have the same `fields` from the flags on, and then a name and extra fields. */
function parseHeader(fields: Uint8Array, variable: Uint8Array, offset: number): Header {
  const nameBytes = u16(fields, 20);
  const header = {
    name: new TextDecoder().decode(variable.subarray(0, nameBytes)),
    flags: u16(fields, 0),
    method: u16(fields, 2),
    crc: u32(fields, 8),
    packedBytes: u32(fields, 12),
    bytes: u32(fields, 16),
    offset,
  };
  let extra = variable.subarray(nameBytes, nameBytes + u16(fields, 22));
  while (extra.length > 0 && u16(extra, 0) !== EXTRA_64_ID) {
    extra = extra.subarray(4 + u16(extra, 2));
  }
  let at = 4;
  for (const field of ['bytes', 'packedBytes', 'offset'] as const) {
    if (header[field] !== IN_EXTRA || at + 8 > extra.length) continue;
    header[field] = u64(extra, at);
    at += 8;
  }
  return header;
}

function* listedContent(header: Header, entry: Chunks): Chunks {
  const input = new ByteStream(entry);
  try {
    yield* takeLocalHeader(input);
    yield* sizedContent(header, input);
  } catch (error) {
    // The file has its end, so it is the directory that is wrong.
    throw error instanceof CutShortError ? damaged('zip', 'an entry is out of place') : error;
  }
}

function* sizedContent(header: Header, input: ByteStream): Chunks {
  refuseUnreadable(header);
  const isStored = header.method === METHODS.stored;
  if (isStored && header.bytes !== header.packedBytes) throw wrongSize();
  const start = input.position;
  const chunks = isStored ? input.stream(header.bytes, 'zip') : new Inflater('zip').read(input);
  const totals = yield* summed(chunks, header.bytes);
  if (totals.bytes !== header.bytes || input.position - start !== header.packedBytes) {
    throw wrongSize();
  }
  if (totals.crc !== header.crc) throw wrongChecksum();
}

/** An entry that was written to a pipe has its sizes and its checksum after its data. */
function* contentBeforeDescriptor(header: Header, input: ByteStream): Chunks {
  refuseUnreadable(header);
  const start = input.position;
  const isStored = header.method === METHODS.stored;
  const totals = yield* summed(isStored ? storedContent(input) : new Inflater('zip').read(input));
  const next = yield* input.need(DESCRIPTOR.bytes, 'zip');
  const at = u32(next, 0) === DESCRIPTOR.signature ? 4 : 0;
  const sizesBytes = lengthOfSizes(next, at + 4, input.position - start, totals.bytes);
  if (sizesBytes === 0) throw wrongSize();
  if (u32(next, at) !== totals.crc) throw wrongChecksum();
  input.consume(at + 4 + sizesBytes);
}

/** Stored data ends at the first descriptor that states its length. */
function* storedContent(input: ByteStream): Chunks {
  for (const start = input.position; ;) {
    const bytes = yield* input.peek(DESCRIPTOR.bytes);
    if (bytes.length < DESCRIPTOR.bytes) throw input.endedEarly('zip');
    const before = input.position - start;
    const last = bytes.length - DESCRIPTOR.bytes;
    const isEnd = (at: number) =>
      u32(bytes, at) === DESCRIPTOR.signature &&
      lengthOfSizes(bytes, at + 8, before + at, before + at) > 0;
    let at = 0;
    while (at <= last && !(bytes[at] === (DESCRIPTOR.signature & 255) && isEnd(at))) at++;
    input.consume(at);
    yield bytes.subarray(0, at);
    if (at <= last) return;
  }
}

/** How many bytes a descriptor takes for these two sizes, or 0 if it has others. */
function lengthOfSizes(record: Uint8Array, at: number, packedBytes: number, bytes: number): number {
  if (u64(record, at) === packedBytes && u64(record, at + 8) === bytes) return 16;
  return u32(record, at) === packedBytes && u32(record, at + 4) === bytes ? 8 : 0;
}

function* summed(chunks: Chunks, maxBytes = Infinity): Generator<Uint8Array | typeof WAIT, Totals> {
  const totals = { crc: 0, bytes: 0 };
  for (const chunk of chunks) {
    if (chunk !== WAIT) {
      if ((totals.bytes += chunk.length) > maxBytes) throw wrongSize();
      totals.crc = crc32(chunk, totals.crc);
    }
    yield chunk;
  }
  return totals;
}

function refuseUnreadable({ name, flags, method }: Header): void {
  if (flags & FLAGS.encrypted) {
    throw new TraceError(
      `${quoted(name)} in this zip archive is encrypted. Send the output of \`unzip -p FILE NAME\`.`,
    );
  }
  if (method !== METHODS.stored && method !== METHODS.deflated) {
    throw new TraceError(
      `${quoted(name)} in this zip archive is compressed with method ${method}, and only deflate ` +
        'is read. Send the output of `7z e -so FILE NAME`.',
    );
  }
}

const wrongSize = () => damaged('zip', 'an entry is not of the stated size');
const wrongChecksum = () => damaged('zip', 'its checksum is wrong');

/** Little-endian. What lies past the end counts as zeros. */
function u16(bytes: Uint8Array, at: number): number {
  return (bytes[at] ?? 0) | ((bytes[at + 1] ?? 0) << 8);
}

function u32(bytes: Uint8Array, at: number): number {
  return u16(bytes, at) + u16(bytes, at + 2) * 2 ** 16;
}

function u64(bytes: Uint8Array, at: number): number {
  return u32(bytes, at) + u32(bytes, at + 4) * 2 ** 32;
}
