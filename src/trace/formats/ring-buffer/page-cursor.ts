/**
 * The pages of one CPU's ring buffer, as tracefs describes them in `events/header_page` and
 * `events/header_event` on a 64-bit little-endian kernel:
 *
 *     page    time: 64 bits | commit: 64 bits, the length of the entries and two flags | entries
 *     entry   type: 5 bits | time delta: 27 bits, in ns since the entry before | data
 */
import { addNs, TIME_ZERO, type Time } from '../../../model/time.ts';
import type { Gap } from '../../record.ts';
import { parseFieldLayouts } from './layout.ts';
import { readLow53, readTime64 } from './uint64.ts';

/** The pages of one CPU, from wherever they are kept. */
export interface CpuPages {
  readonly cpu: number;
  /**
   * The next page, or undefined if there is none now. It is asked for only once the previous page
   * has been read to its end, so it may be the same buffer filled again.
   */
  nextPage(): Buffer | undefined;
}

const COMMIT_AT = 8;
/** The size of a page's header, which its entries follow. */
export const PAGE_HEADER_BYTES = 16;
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
/** An absolute time, in the same form. */
const TIME_STAMP = 31;

const ENTRY_HEADER = /type_len *: *5 bits\s+time_delta *: *27 bits[^]*max type_len *== 28/;
const NO_PAGE = Buffer.alloc(0);

/** Whether the texts of `header_page` and `header_event` describe the layout that is read here. */
export function isKnownPageLayout(headerPage: string, headerEvent: string): boolean {
  const fields = parseFieldLayouts(headerPage);
  const is64Bit =
    fields.get('commit')?.offset === COMMIT_AT && fields.get('data')?.offset === PAGE_HEADER_BYTES;
  return is64Bit && ENTRY_HEADER.test(headerEvent);
}

/** The size of a page, from the text of `header_page`. It is 0 if the text does not give it. */
export function pageBytesOf(headerPage: string): number {
  const data = parseFieldLayouts(headerPage).get('data');
  return data ? data.offset + data.size : 0;
}

/**
 * A position in one CPU's pages. After `advance` has returned true, it is at a record, which the
 * public fields describe. It trusts the lengths in a page, as the kernel wrote them.
 */
export class PageCursor {
  readonly cpu: number;
  page: Buffer = NO_PAGE;
  view: DataView = new DataView(NO_PAGE.buffer, 0, 0);
  /** The record's time, and where in the page its data starts. */
  ts: Time = TIME_ZERO;
  recordAt = 0;
  /** What the kernel dropped before the record. Whoever reports it clears it. */
  gap: Gap | undefined;
  readonly #pages: CpuPages;
  /** Where the next entry starts, and where the page's entries end. */
  #nextAt = 0;
  #end = 0;

  constructor(pages: CpuPages) {
    this.cpu = pages.cpu;
    this.#pages = pages;
  }

  /** Moves to the next record. Returns false if there is none now, and may then be called again. */
  advance(): boolean {
    while (this.#nextAt < this.#end || this.#loadPage()) {
      if (this.#readEntry()) return true;
    }
    return false;
  }

  /** Returns whether there was a next page with any entries. */
  #loadPage(): boolean {
    const page = this.#pages.nextPage();
    if (page === undefined) return false;
    if (page !== this.page) {
      this.page = page;
      this.view = new DataView(page.buffer, page.byteOffset, page.length);
    }
    const { cpu, view } = this;
    const commit = view.getUint32(COMMIT_AT, true);
    this.ts = readTime64(view, 0);
    this.#nextAt = PAGE_HEADER_BYTES;
    this.#end = PAGE_HEADER_BYTES + (commit & LENGTH_MASK);
    if (commit & HAS_GAP) {
      this.gap = commit & HAS_COUNT ? { cpu, count: readLow53(view, this.#end) } : { cpu };
    }
    return this.#nextAt < this.#end;
  }

  /** Steps over one entry, and returns whether it was a record. */
  #readEntry(): boolean {
    const at = this.#nextAt;
    const header = this.view.getUint32(at, true);
    const type = header & (2 ** TYPE_BITS - 1);
    const deltaNs = header >>> TYPE_BITS;
    if (type === PADDING && deltaNs === 0) {
      this.#nextAt = this.#end;
      return false;
    }
    const secondWord = this.view.getUint32(at + WORD_BYTES, true);
    if (type === TIME_EXTEND || type === TIME_STAMP) {
      const from = type === TIME_STAMP ? TIME_ZERO : this.ts;
      this.ts = addNs(addNs(from, secondWord * 2 ** DELTA_BITS), deltaNs);
      this.#nextAt = at + 2 * WORD_BYTES;
      return false;
    }
    const hasLength = type === LONG_RECORD || type === PADDING;
    this.ts = addNs(this.ts, deltaNs);
    this.recordAt = at + (hasLength ? 2 * WORD_BYTES : WORD_BYTES);
    this.#nextAt = at + WORD_BYTES + (hasLength ? secondWord : type * WORD_BYTES);
    return type !== PADDING;
  }
}
