/** What a file's header says, in the same terms for both versions, and the parts that they share. */
import { TraceError } from '../../errors.ts';
import { TRACEPOINTS } from '../../tracepoints/table.ts';
import {
  parsePageLayout,
  parseRecordLayout,
  type PageLayout,
  type RecordLayout,
} from '../ring-buffer/layout.ts';
import { atMost, damaged, type ByteReader } from './byte-reader.ts';
import type { Decompress } from './compression.ts';
import { DAT_LIMITS } from './limits.ts';
import type { Options } from './options.ts';

export const MAGIC = '\x17\x08\x44tracing';

export interface Header {
  pages: PageLayout;
  records: RecordLayout[];
  tables: Tables;
  options: Options;
  instances: Instance[];
  /** Where the last of its parts ends. */
  end: number;
  /** Set if the file ends too early: what that has cost, in sentences. */
  cutShort?: string;
}

/** The texts of `kallsyms`, `printk_formats` and `saved_cmdlines`. */
export type Tables = Record<'symbols' | 'strings' | 'tasks', Uint8Array>;

/** One tracefs instance, which has a ring buffer for each CPU. */
export interface Instance {
  /** Empty for the top instance. */
  name: string;
  clock: string | undefined;
  pageBytes: number;
  /** Absent if its pages are stored as they are. */
  decompress?: Decompress;
  buffers: CpuBuffer[];
}

/** Where one CPU's pages lie. In a file that is cut short, that may be past its end. */
export interface CpuBuffer {
  cpu: number;
  at: number;
  bytes: number;
}

export const MISSING_INSTANCE = 'An instance is missing, with all its events.';

export function latencyTrace(): TraceError {
  return new TraceError(
    'This trace.dat holds the text of a latency tracer, whose times are relative. Record again ' +
      'with events (-e), and without -p.',
  );
}

export function readPageBytes(reader: ByteReader): number {
  const bytes = reader.count('bytes for a page', DAT_LIMITS.maxPageBytes);
  const isPowerOfTwo = (bytes & (bytes - 1)) === 0;
  if (bytes < DAT_LIMITS.minPageBytes || !isPowerOfTwo) throw damaged(`no page has ${bytes} bytes`);
  return bytes;
}

export function readPageLayout(reader: ByteReader): PageLayout {
  reader.expect('header_page');
  const headerPage = readFormat(reader);
  reader.expect('header_event');
  const layout = parsePageLayout(headerPage, readFormat(reader), reader.littleEndian);
  if (layout) return layout;
  throw new TraceError(
    'The pages of this trace.dat have an unknown layout, or its header is damaged. Try the ' +
      'output of `trace-cmd report -t`.',
  );
}

/** Reads the formats of one subsystem's tracepoints, and adds them to `records`. */
export function readFormats(reader: ByteReader, records: RecordLayout[]): void {
  const count = reader.uint32();
  atMost(records.length + count, 'tracepoints', DAT_LIMITS.formats);
  for (let i = 0; i < count; i++) {
    const text = readFormat(reader);
    records.push(parseRecordLayout(text, isRead) ?? unnamed(text));
  }
}

export function readSubsystems(reader: ByteReader, records: RecordLayout[]): void {
  for (let left = reader.count('subsystems', DAT_LIMITS.formats); left > 0; left--) {
    reader.string();
    readFormats(reader, records);
  }
}

/** The size of the table of tasks has 64 bits, and that of the others 32. */
export function readTable(reader: ByteReader, table: keyof Tables): Uint8Array {
  const size = table === 'tasks' ? 'size' : 'count';
  return reader.bytes(reader[size](`bytes for its table of ${table}`, DAT_LIMITS.partBytes));
}

export function isRead(tracepoint: string): boolean {
  return Object.hasOwn(TRACEPOINTS, tracepoint);
}

function readFormat(reader: ByteReader): string {
  return reader.text(reader.size('bytes for a format', DAT_LIMITS.partBytes));
}

/** A user's own event can have an odd name, but with no name at all the format is damaged. */
function unnamed(text: string): RecordLayout {
  if (text !== '' && !/^name: .*\nID: \d/.test(text))
    throw damaged("a tracepoint's format is unreadable");
  return { id: Infinity, name: '', fields: new Map(), minBytes: 0 };
}
