/** Sorts lines in bounded memory: a chunk at a time into ascending runs, which it then merges. */
import { Heap } from '../../model/heap.ts';
import { CannotSortError, type OrderLimits } from './limits.ts';
import { Scratch } from './scratch.ts';
import { comparePlaces, HEAD_BYTES, StoredLines, type LineTag } from './stored-line.ts';
import type { Place } from './timeline.ts';

/** The runs share the memory of one chunk for reading, but each has at least this much. */
const MIN_READ_BYTES = 2048;
const WRITE_BYTES = 256 * 1024;

/** The line that a merge has reached. It is valid until the next one is taken. */
export interface SortedLine {
  readonly lines: StoredLines;
  readonly at: number;
}

/** Lines with the same place keep their order. */
export class LineSorter {
  readonly #limits: OrderLimits;
  readonly #scratch: Scratch;
  readonly #out = Buffer.allocUnsafe(WRITE_BYTES);
  #chunk: StoredLines;
  #chunkEnd = 0;
  /** Where each line of the chunk starts. */
  #starts: number[] = [];
  /** Where each run starts in the scratch. It ends where the next starts. */
  readonly #runStarts: number[] = [];
  #lastWritten: Place | undefined;
  #lineCount = 0;

  constructor(limits: OrderLimits) {
    this.#limits = limits;
    this.#scratch = new Scratch(limits.scratchMemoryBytes);
    this.#chunk = new StoredLines(limits.chunkBytes);
  }

  /** The size of all the text, once `finish` has been called. */
  get textBytes(): number {
    return this.#scratch.size - this.#lineCount * HEAD_BYTES;
  }

  /** Throws `CannotSortError`. */
  add(place: Place, tag: LineTag, text: string): void {
    const room = StoredLines.roomFor(text);
    if (this.#chunkEnd + room > this.#chunk.bytes.length) {
      this.#writeChunk();
      if (room > this.#chunk.bytes.length) this.#chunk = new StoredLines(room);
    }
    this.#starts.push(this.#chunkEnd);
    this.#chunkEnd = this.#chunk.write(this.#chunkEnd, place, tag, text);
    this.#lineCount++;
  }

  /** Follows the last `add`. Throws `CannotSortError`. */
  finish(): void {
    this.#writeChunk();
    this.#chunk = new StoredLines(0);
  }

  *merge(): Generator<SortedLine> {
    const starts = this.#runStarts;
    const share = Math.floor(this.#limits.chunkBytes / starts.length);
    const readBytes = Math.max(MIN_READ_BYTES, Math.min(share, WRITE_BYTES));
    const heap = new Heap<RunReader>({
      isBefore: (a, b) => (comparePlaces(a.place, b.place) || a.start - b.start) < 0,
    });
    for (const [i, start] of starts.entries()) {
      heap.add(new RunReader(this.#scratch, start, starts[i + 1] ?? this.#scratch.size, readBytes));
    }
    for (let run = heap.remove(); run; run = heap.remove()) {
      yield run.widen();
      if (run.advance()) heap.add(run);
    }
  }

  close(): void {
    this.#scratch.clear();
  }

  #writeChunk(): void {
    const chunk = this.#chunk;
    const starts = this.#starts;
    if (starts.length === 0) return;
    starts.sort((a, b) => comparePlaces(chunk.place(a), chunk.place(b)));
    // A chunk that follows on from the last one lengthens its run.
    if (!this.#lastWritten || comparePlaces(chunk.place(starts[0]!), this.#lastWritten) < 0) {
      if (this.#runStarts.push(this.#scratch.size) > this.#limits.runs) {
        throw new CannotSortError('its time steps back too often. Sort it by time');
      }
    }
    this.#lastWritten = chunk.place(starts.at(-1)!);
    this.#append(starts);
    this.#starts = [];
    this.#chunkEnd = 0;
  }

  #append(starts: number[]): void {
    const chunk = this.#chunk;
    const out = this.#out;
    let size = 0;
    for (let i = 0; i < starts.length;) {
      // Lines that were neighbours before the sort are copied together.
      const start = starts[i++]!;
      let end = chunk.end(start);
      for (; starts[i] === end; i++) end = chunk.end(end);
      if (size + end - start <= out.length) {
        size += chunk.bytes.copy(out, size, start, end);
      } else {
        this.#scratch.append(out.subarray(0, size));
        this.#scratch.append(chunk.bytes.subarray(start, end));
        size = 0;
      }
    }
    this.#scratch.append(out.subarray(0, size));
  }
}

/** Steps through the lines of one run, which must have at least one. */
class RunReader implements SortedLine {
  readonly start: number;
  lines: StoredLines;
  at = 0;
  place: Place;
  readonly #scratch: Scratch;
  readonly #end: number;
  readonly #usual: StoredLines;
  /** Where `lines` starts in the scratch, and how much of it is filled. */
  #from: number;
  #filled = 0;

  constructor(scratch: Scratch, start: number, end: number, readBytes: number) {
    this.#scratch = scratch;
    this.start = this.#from = start;
    this.#end = end;
    this.lines = this.#usual = new StoredLines(readBytes);
    this.#fill(this.#usual);
    this.place = this.lines.place(0);
  }

  /** False at the end of the run. */
  advance(): boolean {
    this.at = this.lines.end(this.at);
    if (this.#from + this.at === this.#end) return false;
    if (this.at + HEAD_BYTES > this.#filled || this.lines.end(this.at) > this.#filled) {
      this.#fill(this.#usual);
    }
    this.place = this.lines.place(this.at);
    return true;
  }

  /** Reads the rest of a line that is longer than the usual buffer. Only one run at a time does. */
  widen(): this {
    if (this.lines.end(this.at) > this.#filled) {
      this.#fill(new StoredLines(this.lines.end(this.at) - this.at));
    }
    return this;
  }

  /** Reads from the current line on. */
  #fill(lines: StoredLines): void {
    this.#from += this.at;
    this.at = 0;
    this.lines = lines;
    this.#filled = Math.min(lines.bytes.length, this.#end - this.#from);
    this.#scratch.read(lines.bytes.subarray(0, this.#filled), this.#from);
  }
}
