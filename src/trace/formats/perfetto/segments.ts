import { Heap } from '../../../model/heap.ts';
import { compareTimes, type Time } from '../../../model/time.ts';
import type { FileBytes } from '../../input/file-bytes.ts';
import type { Decompressors } from '../binary-format.ts';
import { Bundle } from './bundle.ts';
import { beyondLimit, PERFETTO_LIMITS } from './limits.ts';
import { forEachPacket, Packet, Unpacker, type ByteRange } from './packets.ts';
import { BlockPool, type Pooled } from './block-pool.ts';
import { Passes } from './passes.ts';
import type { LargePacket, Segment, Survey } from './survey.ts';
import { Wire } from './wire.ts';

/** The order in which segments are read. */
function compareSegments(a: Segment, b: Segment): number {
  return compareTimes(a.first!, b.first!) || a.serial - b.serial;
}

const sizeOf = ({ at, end }: ByteRange): number => end - at;

/**
 * Reads the segments of a surveyed file, in the order of their first events.
 *
 * A compressed packet can only be decompressed whole, so its other segments are cached. Their order
 * is known, and when the cache is full, it gives up those that are needed last.
 */
export class SegmentReader {
  readonly #file: FileBytes;
  readonly #survey: Survey;
  readonly #unpacker: Unpacker;
  readonly #segments: Segment[];
  #next = 0;
  readonly #cache = new Map<Segment, { pooled: Pooled; indexInHeap: number }>();
  readonly #lastNeeded = new Heap<Segment>({
    isBefore: (a, b) => compareSegments(a, b) > 0,
    moved: (segment, index) => (this.#cache.get(segment)!.indexInHeap = index),
  });
  #pool: BlockPool | undefined;

  constructor(file: FileBytes, survey: Survey, decompressors: Decompressors) {
    this.#file = file;
    this.#survey = survey;
    this.#unpacker = new Unpacker(decompressors);
    this.#segments = survey.segments.sort(compareSegments);
  }

  get progress(): number {
    return this.#next / this.#segments.length;
  }

  /** No event that has yet to be read is older than this. Undefined if there is none. */
  get nextAt(): Time | undefined {
    return this.#segments[this.#next]?.first;
  }

  /** The bundles of the next segment, and how many bytes they hold on to. */
  read(): { bundles: Bundle[]; bytes: number } {
    const segment = this.#segments[this.#next++]!;
    const { names, machine } = this.#survey;
    const passes = new Passes(names, segment.passes);
    const bundles: Bundle[] = [];
    let { serial } = segment;
    let bytes = sizeOf(segment);
    const add = (packet: Packet): void => {
      if (serial === segment.serialEnd) return;
      if (packet.compressed) {
        const content = this.#unpacker.unpack(packet);
        bytes += content.length;
        // A decompressor may give a part of a much larger buffer.
        return forEachPacket(new Uint8Array(content), add);
      }
      if (packet.machine !== machine) return;
      const bundle = packet.bundle && new Bundle(packet, serial++);
      bundle?.split();
      const pass = passes.follow(packet, bundle);
      if (!bundle) return;
      bundle.pass = pass;
      bundles.push(bundle);
    };
    forEachPacket(this.#bytesOf(segment), add);
    return { bundles, bytes };
  }

  #bytesOf(segment: Segment): Uint8Array {
    const { within, at, end } = segment;
    if (!within) return this.#file.read(at, end - at);
    const pool = (this.#pool ??= new BlockPool(PERFETTO_LIMITS.cachedBytes));
    const cached = this.#cache.get(segment);
    if (cached) {
      const bytes = pool.copyOf(cached.pooled);
      this.#uncache(segment, pool);
      return bytes;
    }
    const content = this.#unpack(within);
    for (const other of within.segments) {
      if (compareSegments(other, segment) > 0) this.#offer(other, content, pool);
    }
    // A copy lets the rest of the content go. `slice` would make none of a `Buffer`.
    return new Uint8Array(content.subarray(at, end));
  }

  #unpack(packet: LargePacket): Uint8Array {
    const wire = new Wire(this.#file.read(packet.at, sizeOf(packet)));
    const content = this.#unpacker.unpack(new Packet(wire));
    const times = this.#unpacker.unpackedBytes / this.#survey.unpackedBytes;
    if (times > PERFETTO_LIMITS.decompressions) {
      throw beyondLimit('too many of its compressed packets overlap in time');
    }
    return content;
  }

  /** Caches a segment, unless the cache is full of those that are needed sooner. */
  #offer(segment: Segment, content: Uint8Array, pool: BlockPool): void {
    if (this.#cache.has(segment)) return;
    while (!pool.hasRoomFor(sizeOf(segment))) {
      const last = this.#lastNeeded.first;
      if (!last || compareSegments(last, segment) < 0) return;
      this.#uncache(last, pool);
    }
    const pooled = pool.add(content.subarray(segment.at, segment.end));
    this.#cache.set(segment, { pooled, indexInHeap: 0 });
    this.#lastNeeded.add(segment);
  }

  #uncache(segment: Segment, pool: BlockPool): void {
    const { pooled, indexInHeap } = this.#cache.get(segment)!;
    this.#lastNeeded.remove(indexInHeap);
    this.#cache.delete(segment);
    pool.remove(pooled);
  }
}
