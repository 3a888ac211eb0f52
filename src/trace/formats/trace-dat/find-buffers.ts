/** Finds the CPUs' buffers in a file of version 7 that has lost its list of them. */
import { HOST_LIMITS } from '../../../model/limits.ts';
import { isBefore, TIME_ZERO } from '../../../model/time.ts';
import type { PageLayout } from '../ring-buffer/layout.ts';
import { PageCursor } from '../ring-buffer/page-cursor.ts';
import { atMost, type ByteReader } from './byte-reader.ts';
import type { CpuBuffer } from './header.ts';
import type { InstanceStats } from './options.ts';
import type { Section } from './sections.ts';

type Place = Omit<CpuBuffer, 'cpu'>;

/** The two sizes before a chunk's data. */
const CHUNK_HEADER_BYTES = 8;

/**
 * trace-cmd writes the buffers in the order of their CPUs, each from the start of a page, and leaves
 * out those that are empty. The stats say which those are. A buffer that was cut, or is missing
 * altogether, is given a size that reaches past the end of the file.
 */
export function findBuffers(
  file: ByteReader,
  section: Section,
  layout: PageLayout,
  stats: InstanceStats | undefined,
  cpuCount = 0,
): CpuBuffer[] {
  const { pageBytes } = layout;
  const fileBytes = file.totalBytes;
  // A size of 0 is one that trace-cmd never filled in.
  const end = section.end > section.start ? section.end : Infinity;
  const from = file.from(roundedUp(section.start, pageBytes));
  const places = section.decompress
    ? findChunks(from, end, pageBytes)
    : findPages(from, end, layout);
  const last = places.at(-1);
  if (last && !section.decompress && end > fileBytes) last.bytes += pageBytes;

  const withRecords = stats?.cpusWithRecords ?? [];
  const cpus =
    withRecords.length >= Math.max(1, places.length)
      ? withRecords
      : Array.from(
          { length: Math.max(places.length, end > fileBytes ? cpuCount : 0) },
          (_, cpu) => cpu,
        );
  const pastEnd = Math.max(fileBytes, last ? last.at + last.bytes : 0) + pageBytes;
  return cpus.map((cpu, i) => ({
    cpu,
    ...(places[i] ?? { at: pastEnd + i * pageBytes, bytes: pageBytes }),
  }));
}

/** A compressed buffer starts with its count of chunks, and each chunk with its size. */
function findChunks(reader: ByteReader, end: number, pageBytes: number): Place[] {
  const places: Place[] = [];
  while (reader.at < end && reader.leftBytes >= 4) {
    const { at } = reader;
    let chunks = reader.uint32();
    if (chunks === 0) break;
    for (; chunks > 0 && reader.leftBytes >= CHUNK_HEADER_BYTES; chunks--) {
      const size = reader.uint32();
      if (size === 0) break;
      reader.at += CHUNK_HEADER_BYTES - 4 + size;
    }
    if (chunks > 0) reader.at += Math.max(0, reader.leftBytes) + CHUNK_HEADER_BYTES;
    atMost(places.push({ at, bytes: reader.at - at }), 'CPUs', HOST_LIMITS.cpus);
    reader.at = roundedUp(reader.at, pageBytes);
  }
  return places;
}

/** Plain pages have nothing between one CPU's and the next's, but time steps back there. */
function findPages(reader: ByteReader, end: number, layout: PageLayout): Place[] {
  const { pageBytes } = layout;
  const places: Place[] = [];
  let latest = TIME_ZERO;
  while (reader.at < end && reader.leftBytes >= pageBytes) {
    const { at } = reader;
    const pages = [reader.bytes(pageBytes)];
    const cursor = new PageCursor({ cpu: places.length, nextPage: () => pages.pop() }, layout);
    if (!cursor.advance()) break;
    const last = places.at(-1);
    if (last && !isBefore(cursor.ts, latest)) last.bytes += pageBytes;
    else atMost(places.push({ at, bytes: pageBytes }), 'CPUs', HOST_LIMITS.cpus);
    do latest = cursor.ts;
    while (cursor.advance());
  }
  return places;
}

export function roundedUp(at: number, pageBytes: number): number {
  return Math.ceil(at / pageBytes) * pageBytes;
}
