/** The kernel's ring buffer in its binary form. Nothing here does I/O: pages are handed in. */
import { Heap } from '../../../model/heap.ts';
import { compareTimes, isBefore, type Time } from '../../../model/time.ts';
import type { Gap, RecordOrigin } from '../../record.ts';
import { BinaryRecord, type KernelNames } from './binary-record.ts';
import type { PageLayout, RecordLayout } from './layout.ts';
import { PageCursor, type CpuPages } from './page-cursor.ts';

/** All that must be known of a kernel to read its pages. */
export interface KernelLayouts {
  pages: PageLayout;
  /** The records of any other tracepoint get no name, and so are ignored. */
  records: RecordLayout[];
  names: KernelNames;
  /** False for a trace clock that counts from 1970. */
  clockStartsAtBoot?: boolean;
}

/** A `TracepointInterpreter`, or something that passes records on to one. */
export interface BinaryRecordSink {
  readRecord(record: BinaryRecord): unknown;
  readGap(gap: Gap): unknown;
  /** The record that was just handed over is the last in these pages, for now. */
  endPages?(pages: CpuPages): void;
}

const ID_COUNT = 2 ** 16;
const UNKNOWN: RecordLayout = { id: 0, name: '', fields: new Map(), minBytes: 0 };

/**
 * Merges the records of all CPUs by time, and hands them to a sink.
 *
 * Each CPU's cursor is either at a record or has run out of pages, and all start as the latter.
 * One that has run out takes no part in the merge until the next `poll`, so on a live machine the
 * caller must read no further than a time up to which every CPU's records are complete.
 */
export class RingBufferDecoder {
  readonly cursors: readonly PageCursor[];
  /** By id. */
  readonly #layouts: RecordLayout[];
  readonly #names: KernelNames;
  readonly #origin: RecordOrigin;
  readonly #atRecord = new Heap<PageCursor>({
    isBefore: (a, b) => (compareTimes(a.ts, b.ts) || a.pages.cpu - b.pages.cpu) < 0,
  });
  readonly #outOfPages: PageCursor[];

  constructor(
    cpus: CpuPages[],
    { pages, records, names, clockStartsAtBoot = true }: KernelLayouts,
  ) {
    this.#layouts = new Array<RecordLayout>(ID_COUNT).fill(UNKNOWN);
    for (const layout of records) if (layout.id < ID_COUNT) this.#layouts[layout.id] = layout;
    this.#names = names;
    this.#origin = { clockStartsAtBoot, mayMisprintFlags: false };
    this.cursors = cpus.map((own) => new PageCursor(own, pages));
    this.#outOfPages = [...this.cursors];
  }

  /** Asks each CPU that has run out of pages for another. */
  poll(): void {
    for (const cursor of this.#outOfPages.splice(0)) {
      if (cursor.advance()) this.#atRecord.add(cursor);
      else this.#outOfPages.push(cursor);
    }
  }

  /** Whether the next record was logged at or before `until`. */
  hasRecordBy(until: Time): boolean {
    const { first } = this.#atRecord;
    return first !== undefined && !isBefore(until, first.ts);
  }

  /** Hands over the records up to `until` and the gaps between them, but at most `maxRecords`. */
  decode(until: Time, maxRecords: number, sink: BinaryRecordSink): void {
    for (let records = 0; records < maxRecords && this.hasRecordBy(until); records++) {
      const cursor = this.#atRecord.first!;
      this.#handOver(cursor, sink);
      if (cursor.advance()) {
        this.#atRecord.settleFirst();
      } else {
        this.#outOfPages.push(this.#atRecord.remove()!);
        sink.endPages?.(cursor.pages);
      }
    }
  }

  #handOver(cursor: PageCursor, sink: BinaryRecordSink): void {
    if (cursor.gap) sink.readGap(cursor.gap);
    cursor.gap = undefined;
    const layout = this.#layouts[cursor.id]!;
    if (cursor.recordEnd - cursor.recordAt < layout.minBytes) {
      throw cursor.damaged(`has a record that is too short for ${layout.name}`);
    }
    sink.readRecord(new BinaryRecord(cursor, layout, this.#names, this.#origin));
  }
}
