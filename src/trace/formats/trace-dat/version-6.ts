/** The header of version 6, whose parts follow each other in a fixed order. */
import { HOST_LIMITS } from '../../../model/limits.ts';
import { CutShortError } from '../../errors.ts';
import type { RecordLayout } from '../ring-buffer/layout.ts';
import { atMost, damaged, type ByteReader } from './byte-reader.ts';
import { roundedUp } from './find-buffers.ts';
import {
  latencyTrace,
  MISSING_INSTANCE,
  readFormats,
  readPageLayout,
  readSubsystems,
  readTable,
  type Header,
  type Instance,
} from './header.ts';
import { DAT_LIMITS } from './limits.ts';
import { chosenClock, Options } from './options.ts';

/** `options`, `latency` and `flyrecord` are each padded to this size. */
const LABEL_BYTES = 10;

/** `reader` is just past the size of a page. */
export function readVersion6(reader: ByteReader, pageBytes: number): Header {
  const pages = readPageLayout(reader);
  const records: RecordLayout[] = [];
  readFormats(reader, records);
  readSubsystems(reader, records);
  const tables = {
    symbols: readTable(reader, 'symbols'),
    strings: readTable(reader, 'strings'),
    tasks: readTable(reader, 'tasks'),
  };
  const cpuCount = reader.count('CPUs', HOST_LIMITS.cpus);
  const options = new Options();
  if (reader.from(reader.at).text(LABEL_BYTES).trim() === 'options') {
    reader.skip(LABEL_BYTES);
    options.readFrom(reader);
  }
  atMost(cpuCount * (options.buffers.length + 1), 'buffers', DAT_LIMITS.cpuBuffers);

  /** Where all that has been found so far ends. */
  let end = 0;
  const readInstance = (from: ByteReader, name: string): Instance => {
    const label = from.text(LABEL_BYTES).trim();
    if (label === 'latency') throw latencyTrace();
    if (label !== 'flyrecord') throw damaged('its header does not say where the events are');
    const buffers = Array.from({ length: cpuCount }, (_, cpu) => {
      return { cpu, at: from.offset(), bytes: from.size('bytes for a CPU') };
    });
    const clock = options.traceClock === undefined ? undefined : readClock(from);
    end = Math.max(end, from.at, ...buffers.map(({ at, bytes }) => at + bytes));
    return { name, clock, pageBytes, buffers };
  };
  const instances = [readInstance(reader, '')];
  let cutShort: string | undefined;
  for (const option of options.buffers) {
    try {
      const at = option.offset();
      if (at === 0) cutShort = MISSING_INSTANCE;
      else instances.push(readInstance(reader.from(at), option.string()));
    } catch (error) {
      if (!(error instanceof CutShortError)) throw error;
      cutShort = MISSING_INSTANCE;
    }
  }
  placeUnfinished(instances.at(-1)!, roundedUp(end, pageBytes), reader.totalBytes);
  return { pages, records, tables, options, instances, end, cutShort };
}

/**
 * trace-cmd fills in a CPU's offset after writing its pages, so that is 0 if trace-cmd was killed or
 * the disk was full. The first such CPU has the pages from `at` on, and each reaches past the file's end.
 */
function placeUnfinished({ buffers, pageBytes }: Instance, at: number, fileBytes: number): void {
  const unfinished = buffers.filter((buffer) => buffer.at === 0 && buffer.bytes === 0);
  // An instance that recorded nothing has no offset either.
  if (unfinished.length === buffers.length && at >= fileBytes) return;
  for (const buffer of unfinished) {
    buffer.at = at;
    buffer.bytes = roundedUp(Math.max(0, fileBytes - at), pageBytes) + pageBytes;
    at += buffer.bytes;
  }
}

/** Some versions of trace-cmd left the clock out here, and what follows is then padding. */
function readClock(reader: ByteReader): string | undefined {
  const size = reader.size('bytes', Infinity);
  return size <= DAT_LIMITS.formatBytes ? chosenClock(reader.text(size)) : undefined;
}
