import type { HostEvent } from '../../model/events.ts';
import { isBefore, type Time } from '../../model/time.ts';
import { TraceError } from '../../trace/errors.ts';
import { TraceReader } from '../../trace/reader.ts';
import { readPipe } from '../files.ts';
import type { Instance } from '../instance.ts';
import { knowingWallClock, CHUNK_EVENTS, type EventChunk, type PipeReader } from './pipe-reader.ts';

const TYPICAL_LINE_BYTES = 100;
const LINE_FEED = 10;

/** Reads `trace_pipe`, which works on every kernel, but has the kernel print each record. */
export class TextPipeReader implements PipeReader {
  readonly #fd: number;
  readonly #reader: TraceReader;
  readonly #buffer = Buffer.alloc(CHUNK_EVENTS * TYPICAL_LINE_BYTES);
  #filledBytes = 0;
  /** What the last reading held beyond its `until`. */
  #later: HostEvent[] = [];

  constructor(instance: Instance) {
    this.#fd = instance.openPipe('trace_pipe');
    this.#reader = new TraceReader({ version: 1, tracepoints: knowingWallClock(instance.now()) });
  }

  *drain(until: Time): Generator<EventChunk> {
    const isLater = ({ ts }: HostEvent) => isBefore(until, ts);
    for (let isFull = true; isFull;) {
      const isAhead = this.#later.length > 0 && this.#later.every(isLater);
      isFull = !isAhead && this.#fill();
      const reading = this.#readLines();
      const events = this.#later.concat(reading.events);
      this.#later = events.filter(isLater);
      yield { ...reading, events: events.filter((event) => !isLater(event)) };
    }
  }

  /** Returns whether the buffer filled up before the pipe ran dry. */
  #fill(): boolean {
    while (this.#filledBytes < this.#buffer.length) {
      const bytes = readPipe(this.#fd, this.#buffer, this.#filledBytes);
      if (bytes === 0) return false;
      this.#filledBytes += bytes;
    }
    return true;
  }

  #readLines(): EventChunk {
    const filled = this.#buffer.subarray(0, this.#filledBytes);
    const isFull = filled.length === this.#buffer.length;
    const end = filled.lastIndexOf(LINE_FEED) + 1 || (isFull ? filled.length : 0);
    const text = filled.toString('utf8', 0, end);
    this.#filledBytes = filled.copy(this.#buffer, 0, end);
    if (text === '') return { events: [], hz: undefined, warnings: [] };
    try {
      const { batch, warnings } = this.#reader.read(text);
      return { events: batch.events, hz: batch.hz, warnings };
    } catch (error) {
      if (!(error instanceof TraceError)) throw error;
      return { events: [], hz: undefined, warnings: [error.message] };
    }
  }
}
