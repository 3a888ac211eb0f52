/** Decides where each line goes, so that one with no time stays with the record it belongs to. */
import { CannotSortError, type OrderLimits } from './limits.ts';
import { LineTimes, type LineInfo } from './line-times.ts';
import type { LineSorter } from './sorter.ts';
import type { LineTag } from './stored-line.ts';
import { Timeline, type Place } from './timeline.ts';

/** Lines that have waited for a record past this many are placed as if none would come. */
const MAX_WAITING = { lines: 4096, chars: 2 ** 20 };

interface WaitingLine {
  info: LineInfo;
  tag: LineTag;
  text: string;
}

/**
 * - A notice goes before the next record, unless it ends the lines of its own CPU.
 * - A header goes before the next record too. If that is a CPU's first, or there is none, it heads
 *   one CPU's file. It then goes to the front, or the reader would see a new recording in it.
 * - Any other line goes after the line before it.
 */
export class LinePlacer {
  /** The CSV headers. A tag's `table` counts them from 1. */
  readonly csvHeaders: string[] = [];
  readonly #sorter: LineSorter;
  readonly #limits: OrderLimits;
  readonly #times: LineTimes;
  readonly #timeline = new Timeline();
  readonly #tables = new Map<string, number>();
  #last: { place: Place; cpu?: number } = { place: this.#timeline.front };
  #waiting: WaitingLine[] = [];
  #waitingChars = 0;

  /** `csvHeader` is that of a table which began before the first of these files. */
  constructor(sorter: LineSorter, limits: OrderLimits, csvHeader: string | null) {
    this.#sorter = sorter;
    this.#limits = limits;
    this.#times = new LineTimes(csvHeader);
  }

  /** Gives the lines of one file to the sorter, and returns how many there were. */
  async addFile(source: number, pieces: AsyncIterable<string>): Promise<number> {
    this.#timeline.markStart();
    this.#last = { place: this.#timeline.front };
    let line = 0;
    for await (const piece of pieces) {
      this.#times.scan(piece, ({ text, start, end, unterminated }, info) => {
        const tag = { source, line: ++line, table: this.#tableOf(info) };
        this.#add(info, tag, text.chars.slice(start, end + 1), unterminated);
      });
    }
    this.#release();
    return line;
  }

  #add(info: LineInfo, tag: LineTag, text: string, unterminated: boolean): void {
    if (info.kind === 'timed') {
      const place = this.#timeline.add(info, unterminated);
      if (this.#waiting.length > 0) this.#release({ place, cpu: info.cpu });
      this.#last = { place, cpu: info.cpu };
      this.#sorter.add(place, tag, text);
    } else if (info.kind === 'other' && this.#waiting.length === 0) {
      this.#sorter.add(this.#last.place, tag, text);
    } else {
      if (info.kind === 'header' || info.kind === 'csvHeader') this.#timeline.markStart();
      this.#waitingChars += text.length;
      const count = this.#waiting.push({ info, tag, text });
      if (count >= MAX_WAITING.lines || this.#waitingChars >= MAX_WAITING.chars) this.#release();
    }
  }

  /** Places the waiting lines, by the record that has come after them, if one has. */
  #release(next?: { place: Place; cpu: number }): void {
    const last = this.#last;
    let place = last.place;
    for (const { info, tag, text } of this.#waiting) {
      if (info.kind === 'notice') {
        const endsItsCpu = info.cpu === last.cpu && info.cpu !== next?.cpu;
        place = next && !endsItsCpu ? next.place : last.place;
      } else if (info.kind !== 'other') {
        place = next && !this.#timeline.isFirstOfCpu ? next.place : this.#timeline.front;
      }
      this.#sorter.add(place, tag, text);
    }
    this.#waiting = [];
    this.#waitingChars = 0;
  }

  #tableOf({ kind }: LineInfo): number {
    const header = this.#times.csvHeader;
    if (header === null) return 0;
    let table = this.#tables.get(header);
    if (table === undefined) {
      if (this.#tables.size >= this.#limits.csvHeaders) {
        throw new CannotSortError('it has too many different CSV headers. Sort it by time');
      }
      this.#tables.set(header, (table = this.csvHeaders.push(header)));
    }
    return kind === 'csvHeader' ? -table : table;
  }
}
