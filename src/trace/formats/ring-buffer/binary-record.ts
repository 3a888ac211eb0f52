import { trimmed } from '../../../model/names.ts';
import type { Time } from '../../../model/time.ts';
import {
  wokenTaskIn,
  type RecordContext,
  type RecordFields,
  type RecordOrigin,
  type TraceRecord,
  type WokenTask,
} from '../../record.ts';
import { latin1At, utf8At } from './characters.ts';
import type { FieldLayout, RecordLayout } from './layout.ts';
import type { PageCursor } from './page-cursor.ts';
import { highHalf, lowHalf, readTime64, readUnsigned } from './uint64.ts';

/**
 * Gives the words that text has where a binary record has a kernel address or a pid. An address is
 * passed as its two halves, since a number cannot hold it.
 */
export interface KernelNames {
  /** An id for the object at the address, such as a timer. The same address gives the same id. */
  idAt(high: number, low: number): string;
  /** The name of the function at the address, or an empty string if it is unknown. */
  functionAt(high: number, low: number): string;
  /** The constant string at the address, such as the reason for an IPI. */
  stringAt?(high: number, low: number): string | undefined;
  taskOf?(pid: number): string | undefined;
}

// The bits of `common_flags`, for which text has the letters `h`, `s` and `z`.
const HARDIRQ = 0x08;
const SOFTIRQ = 0x10;
const NMI = 0x40;

export function contextOf(flags: number): RecordContext {
  if (flags & (HARDIRQ | NMI)) return 'hardirq';
  return flags & SOFTIRQ ? 'softirq' : 'task';
}

/** The record that a cursor is at, and its fields. They are valid only until it advances. */
export class BinaryRecord implements TraceRecord, RecordFields {
  readonly unterminated = false;
  readonly cursor: PageCursor;
  readonly cpu: number;
  ts: Time;
  name: string;
  readonly origin: RecordOrigin;
  readonly layout: RecordLayout;
  readonly #names: KernelNames;

  /** The record must be at least `layout.minBytes` long. */
  constructor(cursor: PageCursor, layout: RecordLayout, names: KernelNames, origin: RecordOrigin) {
    this.cursor = cursor;
    this.cpu = cursor.pages.cpu;
    this.ts = cursor.ts;
    this.name = layout.name;
    this.origin = origin;
    this.layout = layout;
    this.#names = names;
  }

  get fields(): RecordFields {
    return this;
  }

  get pid(): number | undefined {
    const { pidAt } = this.layout;
    const { view, recordAt, littleEndian } = this.cursor;
    return pidAt === undefined ? undefined : view.getInt32(recordAt + pidAt, littleEndian);
  }

  get task(): string | undefined {
    const { pid } = this;
    return pid === undefined ? undefined : this.#names.taskOf?.(pid);
  }

  get context(): RecordContext | undefined {
    const { flagsAt } = this.layout;
    if (flagsAt === undefined) return undefined;
    return contextOf(this.cursor.page[this.cursor.recordAt + flagsAt]!);
  }

  number(key: string): number | undefined {
    const field = this.layout.fields.get(key);
    if (field?.kind !== 'number') return undefined;
    const { view, recordAt, littleEndian } = this.cursor;
    return readUnsigned(view, recordAt + field.offset, field.size, littleEndian);
  }

  time(key: string): Time | undefined {
    const field = this.layout.fields.get(key);
    const { view, recordAt, littleEndian } = this.cursor;
    return field?.size === 8 ? readTime64(view, recordAt + field.offset, littleEndian) : undefined;
  }

  jiffies(key: string): number | undefined {
    const ticks = this.number(key);
    return ticks === undefined ? undefined : ticks >>> 0;
  }

  word(key: string): string | undefined {
    const field = this.layout.fields.get(key);
    if (field?.kind !== 'pointer') return this.number(key)?.toString();
    const high = this.#highHalf(field);
    const low = this.#lowHalf(field);
    return key === 'function' ? this.#names.functionAt(high, low) : this.#names.idAt(high, low);
  }

  /** A binary record has no text after its name, so with no key this gives the name itself. */
  string(key?: string): string | undefined {
    if (key === undefined) return this.name;
    const field = this.layout.fields.get(key);
    if (field?.kind === 'pointer')
      return this.#names.stringAt?.(this.#highHalf(field), this.#lowHalf(field));
    const text = this.#characters(field, utf8At);
    return text && trimmed(text);
  }

  nextPid(): number | undefined {
    return this.number('next_pid');
  }

  /** Each byte is one character, since the name need not be UTF-8. */
  nextTask(): string | undefined {
    return this.#characters(this.layout.fields.get('next_comm'), latin1At);
  }

  wokenTask(): WokenTask | undefined {
    return wokenTaskIn(this);
  }

  mayBeTruncated(): boolean {
    return false;
  }

  #highHalf({ offset, size }: FieldLayout): number {
    const { view, recordAt, littleEndian } = this.cursor;
    return size === 8 ? highHalf(view, recordAt + offset, littleEndian) : 0;
  }

  #lowHalf({ offset, size }: FieldLayout): number {
    const { view, recordAt, littleEndian } = this.cursor;
    if (size === 8) return lowHalf(view, recordAt + offset, littleEndian);
    return size === 4 ? view.getUint32(recordAt + offset, littleEndian) : 0;
  }

  #characters(field: FieldLayout | undefined, decode: typeof latin1At): string | undefined {
    const { page, view, recordAt, recordEnd, littleEndian } = this.cursor;
    if (field?.kind === 'array') return decode(page, recordAt + field.offset, field.size);
    if (field?.kind !== 'string' || field.size < 4) return undefined;
    const place = view.getUint32(recordAt + field.offset, littleEndian);
    const [start, length] = [recordAt + (place & 0xffff), place >>> 16];
    return start + length <= recordEnd ? decode(page, start, length) : undefined;
  }
}
