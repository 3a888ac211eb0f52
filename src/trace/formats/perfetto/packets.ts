/** The packets of a file: where each lies, what it holds, and what the compressed ones unpack to. */
import { LimitError } from '../../../model/limits.ts';
import { concatBytes } from '../../input/bytes.ts';
import type { FileBytes } from '../../input/file-bytes.ts';
import type { Decompressors } from '../binary-format.ts';
import { beyondLimit, damaged, PERFETTO_LIMITS } from './limits.ts';
import { bytesTag, varintTag, Wire } from './wire.ts';

/** A file is nothing but this field, repeated. So is what a compressed packet holds. */
export const PACKET = bytesTag(1);

// The fields of `TracePacket`.
export const FTRACE_EVENTS = bytesTag(1);
const SEQUENCE_ID = varintTag(10);
const INTERNED_DATA = bytesTag(12);
const SEQUENCE_FLAGS = varintTag(13);
const TRACE_CONFIG = bytesTag(33);
const TRACE_STATS = bytesTag(35);
const STATE_CLEARED = varintTag(41);
const PREVIOUS_DROPPED = varintTag(42);
const DEFLATED = bytesTag(50);
const FIRST_ON_SEQUENCE = varintTag(87);
const TRACE_UUID = bytesTag(89);
const MACHINE_ID = varintTag(98);
const ZSTD = bytesTag(133);
/** In `sequence_flags`. */
const CLEARED_FLAG = 1;

/** A tag, and the longest length. */
const MAX_HEAD_BYTES = 11;
const READ_BYTES = 256 * 1024;
/** A compressed packet within another counts as so much more than it holds. */
const MIN_NESTED_BYTES = 4096;
/** So much may be unpacked from a file of any size. */
const ANY_RATIO_BYTES = PERFETTO_LIMITS.packetBytes;

/** A range of bytes, without its end. */
export interface ByteRange {
  at: number;
  end: number;
}

/** The fields of a packet that wakecast uses. The spans are of `wire`. */
export class Packet {
  readonly wire: Wire;
  /** Its events, in an `FtraceEventBundle`. */
  bundle: ByteRange | undefined;
  interned: ByteRange | undefined;
  stats: ByteRange | undefined;
  compressed: (ByteRange & { algorithm: keyof Decompressors }) | undefined;
  /** Tells the writers apart. Each ftrace data source is one. Perfetto itself never gives 0. */
  sequence = 0;
  /** 0 is the machine that did the recording. */
  machine = 0;
  /** What the sequence has interned so far no longer holds. */
  clearsState = false;
  /** The sequence's packet before this one is not in the file, if there ever was one. */
  followsDrop = false;
  isFirstOnSequence = false;
  /** It is one of those that Perfetto writes once, at the start of a trace. */
  isHeader = false;

  /** Reads the packet whose tag `wire` is at, and leaves it at the next. */
  constructor(wire: Wire) {
    this.wire = wire;
    if (wire.readTag(wire.length) !== PACKET) throw damaged('a packet holds something unknown');
    const end = wire.readEnd(wire.length);
    for (let tag; (tag = wire.readTag(end));) {
      if (tag === FTRACE_EVENTS) {
        if (this.bundle) throw damaged('a packet has two bundles');
        this.bundle = readSpan(wire, end);
      } else if (tag === SEQUENCE_ID) this.sequence = wire.readNumber();
      else if (tag === INTERNED_DATA) this.interned = readSpan(wire, end);
      else if (tag === TRACE_STATS) this.stats = readSpan(wire, end);
      else if (tag === DEFLATED) this.compressed = { ...readSpan(wire, end), algorithm: 'zlib' };
      else if (tag === ZSTD) this.compressed = { ...readSpan(wire, end), algorithm: 'zstd' };
      else if (tag === MACHINE_ID) this.machine = wire.readNumber();
      else if (tag === PREVIOUS_DROPPED) this.followsDrop = wire.readNumber() !== 0;
      else if (tag === FIRST_ON_SEQUENCE) this.isFirstOnSequence = wire.readNumber() !== 0;
      else if (tag === SEQUENCE_FLAGS || tag === STATE_CLEARED) {
        if (wire.readNumber() & CLEARED_FLAG) this.clearsState = true;
      } else {
        if (tag === TRACE_CONFIG || tag === TRACE_UUID) this.isHeader = true;
        wire.skipValue(tag, end);
      }
    }
  }
}

export function readSpan(wire: Wire, messageEnd: number): ByteRange {
  const end = wire.readEnd(messageEnd);
  const range = { at: wire.pos, end };
  wire.pos = end;
  return range;
}

/** Calls `visit` for each of the whole packets in `bytes`, with its place among them. */
export function forEachPacket(
  bytes: Uint8Array,
  visit: (packet: Packet, range: ByteRange) => void,
) {
  const wire = new Wire(bytes);
  for (let at = 0; at < bytes.length;) {
    wire.pos = at;
    const packet = new Packet(wire);
    const range = { at, end: wire.pos };
    visit(packet, range);
    at = range.end;
  }
}

/** Goes through the packets of a file, and holds little more than one at a time. */
export class FilePackets {
  /** The place in the file of the packet that `next` gave last. */
  at = 0;
  end = 0;
  /** The file ends within a packet, or in the zeros that a crash leaves. */
  isCutShort = false;
  readonly #file: FileBytes;
  #wire = new Wire(new Uint8Array(0));
  /** The place in the file of `#wire`'s bytes. */
  #wireAt = 0;

  constructor(file: FileBytes) {
    this.#file = file;
  }

  /** Undefined at the end of the file. */
  next(): Packet | undefined {
    const at = (this.at = this.end);
    const bytesLeft = this.#file.size - at;
    if (bytesLeft === 0) return undefined;
    const wire = this.#wireFor(Math.min(MAX_HEAD_BYTES, bytesLeft));
    if (wire.buf[wire.pos++] !== PACKET) {
      if (this.#areZerosFrom(at)) return this.#cutShort();
      throw damaged(`no packet starts at byte ${at}`);
    }
    const endsInLength =
      bytesLeft < MAX_HEAD_BYTES && wire.buf.subarray(wire.pos).every((byte) => byte >= 0x80);
    if (endsInLength) return this.#cutShort();
    const length = wire.readNumber();
    if (length > PERFETTO_LIMITS.packetBytes) {
      throw beyondLimit(`the packet at byte ${at} claims ${length} bytes, which is over 32 MiB`);
    }
    const end = this.#wireAt + wire.pos + length;
    if (end > this.#file.size) return this.#cutShort();
    this.end = end;
    return new Packet(this.#wireFor(end - at));
  }

  /** Whether the file ends in zeros that begin within the last packet, and so may have spoilt it. */
  get endsInZeros(): boolean {
    return this.end > this.at && this.end < this.#file.size && this.#areZerosFrom(this.end - 1);
  }

  /** A wire that is at `this.at`, and has at least `bytes` from there. */
  #wireFor(bytes: number): Wire {
    if (this.at + bytes > this.#wireAt + this.#wire.length) {
      this.#wire = new Wire(this.#file.read(this.at, Math.max(bytes, READ_BYTES)));
      this.#wireAt = this.at;
    }
    this.#wire.pos = this.at - this.#wireAt;
    return this.#wire;
  }

  #areZerosFrom(start: number): boolean {
    for (let at = start; at < this.#file.size; at += READ_BYTES) {
      if (this.#file.read(at, READ_BYTES).some((byte) => byte !== 0)) return false;
    }
    return true;
  }

  #cutShort(): undefined {
    this.isCutShort = true;
    return undefined;
  }
}

/** Decompresses packets, and counts what they give. */
export class Unpacker {
  unpackedBytes = 0;
  readonly #decompressors: Decompressors;
  readonly #maxUnpackedBytes: number;
  #fileBytes = Infinity;

  constructor(decompressors: Decompressors, maxUnpackedBytes = Infinity) {
    this.#decompressors = decompressors;
    this.#maxUnpackedBytes = maxUnpackedBytes;
  }

  /**
   * The packets within a compressed one, of which none is compressed. `fileBytes` is how much of the
   * file has been read, unless this packet has been unpacked before.
   */
  unpack(packet: Packet, fileBytes = Infinity): Uint8Array {
    this.#fileBytes = fileBytes;
    return this.#unpack(packet, 1, this.unpackedBytes + PERFETTO_LIMITS.packetBytes);
  }

  /** `unpackedBytes` must not pass `until`, which is the same for every level. */
  #unpack({ wire, compressed }: Packet, level: number, until: number): Uint8Array {
    if (level > PERFETTO_LIMITS.nesting) throw damaged('its packets are compressed over and over');
    const { at, end, algorithm } = compressed!;
    const bytes = this.#decompress(algorithm, wire.buf.subarray(at, end), until);
    const parts: Uint8Array[] = [];
    let plainAt = 0;
    forEachPacket(bytes, (inner, range) => {
      if (!inner.compressed) return;
      parts.push(bytes.subarray(plainAt, range.at), this.#unpack(inner, level + 1, until));
      plainAt = range.end;
      // Each costs a call of the decompressor, however little it holds.
      this.unpackedBytes += MIN_NESTED_BYTES;
    });
    return parts.length === 0 ? bytes : concatBytes([...parts, bytes.subarray(plainAt)]);
  }

  #decompress(algorithm: keyof Decompressors, packed: Uint8Array, until: number): Uint8Array {
    let bytes: Uint8Array | undefined;
    try {
      const maxBytes = until - this.unpackedBytes;
      if (maxBytes > 0) bytes = this.#decompressors[algorithm](packed, maxBytes);
    } catch {
      // The refusal below says as much as the decompressor's own error does.
    }
    if (!bytes) throw damaged(`a packet's ${algorithm} data is invalid, or holds over 32 MiB`);
    if ((this.unpackedBytes += bytes.length) > this.#maxUnpackedBytes) {
      throw new LimitError(
        `The Perfetto trace holds more than ${this.#maxUnpackedBytes} bytes after decompression.`,
      );
    }
    const { compressionRatio } = PERFETTO_LIMITS;
    if (this.unpackedBytes > ANY_RATIO_BYTES + compressionRatio * this.#fileBytes) {
      throw beyondLimit(`its packets unpack to over ${compressionRatio} times their size`);
    }
    return bytes;
  }
}
