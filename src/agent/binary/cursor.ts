/**
 * Walks the pages of one CPU's ring buffer, laid out as tracefs says in `events/header_page` and
 * `events/header_event`: a time, a length, and entries that each start with a type and a time step.
 */
import { addNs, TIME_ZERO, type Time } from '../../model/time.ts';
import type { Gap } from '../../trace/record.ts';
import { readPipe } from '../files.ts';
import { parseFields } from './layout.ts';
import { readLow53, readTime64 } from './uint64.ts';

const COMMIT_AT = 8;
const DATA_AT = 16;
// The top bits of a page's length: events were dropped before it, and their count follows its data.
const HAS_HOLE = 1 << 31;
const HAS_COUNT = 1 << 30;
const LENGTH_MASK = 2 ** 27 - 1;

const WORD = 4;
const TYPE_BITS = 5;
const STEP_BITS = 27;
// The types between the first two are records of that many words.
const LONG_RECORD = 0;
const PADDING = 29;
const TIME_EXTEND = 30;
const TIME_STAMP = 31;

const ENTRY_HEADER = /type_len *: *5 bits\s+time_delta *: *27 bits[^]*max type_len *== 28/;

/** Whether the kernel's two descriptions are of the layout that is read here. */
export function isKnownLayout(headerPage: string, headerEvent: string): boolean {
  const fields = parseFields(headerPage);
  const isWide =
    fields.get('commit')?.offset === COMMIT_AT && fields.get('data')?.offset === DATA_AT;
  return isWide && ENTRY_HEADER.test(headerEvent);
}

export class Cursor {
  readonly cpu: number;
  readonly page: Buffer;
  readonly view: DataView;
  /** The time of the present record, and where in the page it starts. */
  ts: Time = TIME_ZERO;
  recordAt = 0;
  /** What the kernel dropped before the present record. Whoever reports it clears it. */
  hole: Gap | undefined;
  readonly #fd: number;
  #nextAt = 0;
  #end = 0;

  constructor(cpu: number, fd: number, pageBytes: number) {
    this.cpu = cpu;
    this.page = Buffer.alloc(pageBytes);
    this.view = new DataView(this.page.buffer, this.page.byteOffset, pageBytes);
    this.#fd = fd;
  }

  /** Moves to the next record, and returns false if there is none yet. */
  advance(): boolean {
    while (this.#nextAt < this.#end || this.#turnPage()) {
      if (this.#readEntry()) return true;
    }
    return false;
  }

  #turnPage(): boolean {
    const { cpu, view } = this;
    if (readPipe(this.#fd, this.page) < DATA_AT) return false;
    const commit = view.getUint32(COMMIT_AT, true);
    this.ts = readTime64(view, 0);
    this.#nextAt = DATA_AT;
    this.#end = DATA_AT + (commit & LENGTH_MASK);
    if (commit & HAS_HOLE) {
      this.hole = commit & HAS_COUNT ? { cpu, count: readLow53(view, this.#end) } : { cpu };
    }
    return this.#nextAt < this.#end;
  }

  /** Returns whether the entry was a record. */
  #readEntry(): boolean {
    const at = this.#nextAt;
    const header = this.view.getUint32(at, true);
    const type = header & (2 ** TYPE_BITS - 1);
    const stepNs = header >>> TYPE_BITS;
    if (type === PADDING && stepNs === 0) {
      this.#nextAt = this.#end;
      return false;
    }
    const second = this.view.getUint32(at + WORD, true);
    if (type === TIME_EXTEND || type === TIME_STAMP) {
      const from = type === TIME_STAMP ? TIME_ZERO : this.ts;
      this.ts = addNs(addNs(from, second * 2 ** STEP_BITS), stepNs);
      this.#nextAt = at + 2 * WORD;
      return false;
    }
    const hasLength = type === LONG_RECORD || type === PADDING;
    this.ts = addNs(this.ts, stepNs);
    this.recordAt = at + (hasLength ? 2 * WORD : WORD);
    this.#nextAt = at + WORD + (hasLength ? second : type * WORD);
    return type !== PADDING;
  }
}
