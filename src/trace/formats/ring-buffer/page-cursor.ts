/**
 * The pages of one CPU's ring buffer, as tracefs describes them in `events/header_page` and
 * `events/header_event`:
 *
 *     page    time: 64 bits | commit: a long, the length of the entries and two flags | entries
 *     entry   type: 5 bits | time delta: 27 bits, in ns since the entry before | data
 */
import { addNs, TIME_ZERO, type Time } from '../../../model/time.ts';
import { TraceError } from '../../errors.ts';
import type { Gap } from '../../record.ts';
import { COMMIT_AT, type PageLayout } from './layout.ts';
import { bigIntOf, lowHalf, readTime64, readUnsigned, timeOf } from './uint64.ts';

/** The pages of one CPU, from wherever they are kept. */
export interface CpuPages {
  readonly cpu: number;
  /**
   * The next page, or undefined if there is none now. It is asked for only once the previous page
   * has been read to its end, so it may be the same buffer filled again.
   */
  nextPage(): Uint8Array | undefined;
}

/** A flag of `commit`: events were dropped before this page. */
const HAS_GAP = 1 << 31;
/** A flag of `commit`: the number of dropped events follows the entries. */
const HAS_COUNT = 1 << 30;
const LENGTH_MASK = 2 ** 27 - 1;

const WORD_BYTES = 4;
const TYPE_BITS = 5;
const DELTA_BITS = 27;
// The types of entry. Those from 1 to 28 are records of that many words.
/** A record whose length is in its second word. */
const LONG_RECORD = 0;
/** Unused space, whose length is in its second word. With a delta of 0, the rest of the page. */
const PADDING = 29;
/** A delta of more than 27 bits. The second word holds the higher ones. */
const TIME_EXTEND = 30;
/** The low 59 bits of an absolute time, in the same form. */
const TIME_STAMP = 31;

const TIME_STAMP_BITS = 59n;
/** Every record begins with its tracepoint's id, in 16 bits, and fills whole words. */
const MIN_RECORD_BYTES = WORD_BYTES;
const NO_PAGE = new Uint8Array(0);

/** A page cannot be the kernel's. The message is a clause that says why. */
export class DamagedPageError extends TraceError {}

/**
 * A position in one CPU's pages. After `advance` has returned true, it is at a record, which the
 * public fields describe. It throws `DamagedPageError` if the lengths in a page do not add up.
 */
export class PageCursor {
  readonly pages: CpuPages;
  readonly littleEndian: boolean;
  page: Uint8Array = NO_PAGE;
  view: DataView = new DataView(NO_PAGE.buffer, 0, 0);
  /** The record's time, and where in the page its data starts and ends. */
  ts: Time = TIME_ZERO;
  recordAt = 0;
  recordEnd = 0;
  /** What the kernel dropped before the record. Whoever reports it clears it. */
  gap: Gap | undefined;
  readonly #layout: PageLayout;
  /** Where the next entry starts, and where the page's entries end. */
  #nextAt = 0;
  #end = 0;

  constructor(pages: CpuPages, layout: PageLayout) {
    this.pages = pages;
    this.littleEndian = layout.littleEndian;
    this.#layout = layout;
  }

  /** The id of the record's tracepoint. */
  get id(): number {
    return this.view.getUint16(this.recordAt, this.littleEndian);
  }

  /** Moves to the next record. Returns false if there is none now, and may then be called again. */
  advance(): boolean {
    while (this.#nextAt < this.#end || this.#loadPage()) {
      if (this.#readEntry()) return true;
    }
    return false;
  }

  damaged(why: string): DamagedPageError {
    return new DamagedPageError(`a page of CPU ${this.pages.cpu} ${why}`);
  }

  /** Returns whether there was a next page with any entries. */
  #loadPage(): boolean {
    const page = this.pages.nextPage();
    if (page === undefined) return false;
    if (page !== this.page) {
      this.page = page;
      this.view = new DataView(page.buffer, page.byteOffset, page.length);
    }
    const { view, littleEndian } = this;
    const { longBytes, headerBytes } = this.#layout;
    const commit = commitOf(view, this.#layout);
    const end = headerBytes + (commit & LENGTH_MASK);
    if (end > page.length) throw this.damaged('claims more bytes than it has');
    this.ts = readTime64(view, 0, littleEndian);
    this.#nextAt = headerBytes;
    this.#end = end;
    if (commit & HAS_GAP) {
      const { cpu } = this.pages;
      const hasCount = commit & HAS_COUNT && end + longBytes <= page.length;
      this.gap = hasCount
        ? { cpu, count: readUnsigned(view, end, longBytes, littleEndian) }
        : { cpu };
    }
    return this.#nextAt < this.#end;
  }

  /** Steps over one entry, and returns whether it was a record. */
  #readEntry(): boolean {
    const { view, littleEndian } = this;
    const at = this.#nextAt;
    this.#checkEnd(at + WORD_BYTES);
    const header = view.getUint32(at, littleEndian);
    // These are bit fields, which a big-endian machine fills from the top.
    const type = littleEndian ? header & (2 ** TYPE_BITS - 1) : header >>> DELTA_BITS;
    const deltaNs = littleEndian ? header >>> TYPE_BITS : header & (2 ** DELTA_BITS - 1);
    if (type === PADDING && deltaNs === 0) {
      this.#nextAt = this.#end;
      return false;
    }
    this.#checkEnd(at + 2 * WORD_BYTES);
    const secondWord = view.getUint32(at + WORD_BYTES, littleEndian);
    if (type === TIME_EXTEND || type === TIME_STAMP) {
      this.ts =
        type === TIME_EXTEND
          ? addNs(addNs(this.ts, secondWord * 2 ** DELTA_BITS), deltaNs)
          : withLowBits(this.ts, (BigInt(secondWord) << BigInt(DELTA_BITS)) + BigInt(deltaNs));
      this.#nextAt = at + 2 * WORD_BYTES;
      return false;
    }
    const hasLength = type === LONG_RECORD || type === PADDING;
    this.ts = addNs(this.ts, deltaNs);
    this.recordAt = at + (hasLength ? 2 * WORD_BYTES : WORD_BYTES);
    this.recordEnd = at + WORD_BYTES + (hasLength ? secondWord : type * WORD_BYTES);
    this.#nextAt = this.recordEnd;
    // Padding fills the page, which can be further than its entries reach.
    if (type === PADDING) return false;
    this.#checkEnd(this.recordEnd);
    if (this.recordEnd - this.recordAt < MIN_RECORD_BYTES)
      throw this.damaged('has an empty record');
    return true;
  }

  #checkEnd(entryEnd: number): void {
    if (entryEnd > this.#end) throw this.damaged('has an entry that runs past its end');
  }
}

/** Whether a page holds no entry. */
export function isEmptyPage(page: Uint8Array, layout: PageLayout): boolean {
  return entryBytesIn(new DataView(page.buffer, page.byteOffset, page.length), layout) === 0;
}

export function entryBytesIn(page: DataView, layout: PageLayout): number {
  return commitOf(page, layout) & LENGTH_MASK;
}

function commitOf(page: DataView, { longBytes, littleEndian }: PageLayout): number {
  return longBytes === 8
    ? lowHalf(page, COMMIT_AT, littleEndian)
    : page.getUint32(COMMIT_AT, littleEndian);
}

/** A clock that counts from 1970 needs more bits than a time stamp has. They are as they were. */
function withLowBits(before: Time, lowBits: bigint): Time {
  return timeOf(((bigIntOf(before) >> TIME_STAMP_BITS) << TIME_STAMP_BITS) + lowBits);
}
