/** The kernel's ring buffer in its binary form. Nothing here does I/O: pages are handed in. */
import { Heap } from '../../../model/heap.ts';
import { isBefore, type Time } from '../../../model/time.ts';
import type { RecordContext, RecordOrigin } from '../../record.ts';
import type { TracepointInterpreter } from '../../tracepoints/interpreter.ts';
import { BinaryFields, type AddressResolver } from './fields.ts';
import type { RecordLayout } from './layout.ts';
import { PageCursor, type CpuPages } from './page-cursor.ts';

const ORIGIN: RecordOrigin = { clockStartsAtBoot: true, mayMisprintFlags: false };

// The bits of `common_flags`, for which text has the letters `h`, `s` and `z`.
const HARDIRQ = 0x08;
const SOFTIRQ = 0x10;
const NMI = 0x40;

/**
 * Merges the records of all CPUs by time, and hands them to an interpreter.
 *
 * Each CPU's cursor is either at a record or has run out of pages, and all start as the latter.
 * One that has run out takes no part in the merge until the next `poll`, so on a live machine the
 * caller must read no further than a time up to which every CPU's records are complete.
 */
export class RingBufferDecoder {
  readonly #layouts: Map<number, RecordLayout>;
  readonly #addresses: AddressResolver;
  readonly #atRecord = new Heap<PageCursor>({ isBefore: (a, b) => isBefore(a.ts, b.ts) });
  readonly #outOfPages: PageCursor[];

  /** The records of a tracepoint that is not in `layouts` are skipped. */
  constructor(cpus: CpuPages[], layouts: RecordLayout[], addresses: AddressResolver) {
    this.#layouts = new Map(layouts.map((layout) => [layout.id, layout]));
    this.#addresses = addresses;
    this.#outOfPages = cpus.map((pages) => new PageCursor(pages));
  }

  /** Asks each CPU that has run out of pages for another. */
  poll(): void {
    for (const cursor of this.#outOfPages.splice(0)) this.#advance(cursor);
  }

  /** Whether the next record was logged at or before `until`. */
  hasRecordBy(until: Time): boolean {
    const { first } = this.#atRecord;
    return first !== undefined && !isBefore(until, first.ts);
  }

  /** Hands over the records up to `until` and the gaps between them, but at most `maxRecords`. */
  decode(until: Time, maxRecords: number, interpreter: TracepointInterpreter): void {
    for (let records = 0; records < maxRecords && this.hasRecordBy(until); records++) {
      const cursor = this.#atRecord.remove()!;
      this.#handOver(cursor, interpreter);
      this.#advance(cursor);
    }
  }

  #advance(cursor: PageCursor): void {
    if (cursor.advance()) this.#atRecord.add(cursor);
    else this.#outOfPages.push(cursor);
  }

  #handOver(cursor: PageCursor, interpreter: TracepointInterpreter): void {
    const { cpu, ts, gap } = cursor;
    if (gap) interpreter.readGap(gap);
    cursor.gap = undefined;
    const layout = this.#layouts.get(cursor.view.getUint16(cursor.recordAt, true));
    if (!layout) return;
    const fields = new BinaryFields(cursor, layout, this.#addresses);
    const pid =
      layout.pidAt === undefined
        ? undefined
        : cursor.view.getInt32(cursor.recordAt + layout.pidAt, true);
    const { name, flagsAt } = layout;
    const context =
      flagsAt === undefined ? undefined : contextOf(cursor.page[cursor.recordAt + flagsAt]!);
    interpreter.readRecord({ cpu, ts, name, pid, context, fields, origin: ORIGIN });
  }
}

function contextOf(flags: number): RecordContext {
  if (flags & (HARDIRQ | NMI)) return 'hardirq';
  return flags & SOFTIRQ ? 'softirq' : 'task';
}
