import type { HostEvent } from '../../model/events.ts';
import { isBefore, type Time } from '../../model/time.ts';
import { TraceError } from '../../trace/errors.ts';
import { TraceReader } from '../../trace/reader.ts';
import type { SavedTracepoints } from '../../trace/tracepoints/interpreter.ts';
import { readPipe } from '../files.ts';
import type { Instance } from '../instance.ts';
import { stateAfterGap, type EventChunk, type PipeReader } from './pipe-reader.ts';

/** About the most records that are read at a time. Each chunk copies the reader's state twice. */
const CHUNK_RECORDS = 10_000;
const TYPICAL_LINE_BYTES = 100;
const TYPICAL_RECORD_BYTES = 36;
const LINE_FEED = 10;

/** Reads `trace_pipe`. That works on every kernel, but costs the kernel a printed line a record. */
export class TextPipeReader implements PipeReader {
  readonly #fd: number;
  readonly #cpus: number[];
  #reader: TraceReader;
  readonly #namesTasks: boolean;
  readonly #buffer = Buffer.alloc(CHUNK_RECORDS * TYPICAL_LINE_BYTES);
  #filledBytes = 0;
  /** Events that have been read, but were later than the `until` of their chunk. */
  #later: HostEvent[] = [];
  /** What this drain has read: the lines, and the events of each CPU. */
  #lines = 0;
  readonly #eventsByCpu = new Map<number, number>();

  constructor(instance: Instance, state: SavedTracepoints, namesTasks = false) {
    this.#namesTasks = namesTasks;
    this.#cpus = instance.cpus();
    this.#fd = instance.openPipe('trace_pipe');
    this.#reader = new TraceReader({ version: 1, tracepoints: state });
  }

  /** Some lines give no event. They are taken to be spread over the CPUs as the events are. */
  get busiestCpuBytes(): number {
    const counts = [...this.#eventsByCpu.values()];
    const share = counts.length > 0 ? Math.max(...counts) / counts.reduce((a, b) => a + b) : 1;
    return share * this.#lines * TYPICAL_RECORD_BYTES;
  }

  *drain(until: Time): Generator<EventChunk> {
    this.#lines = 0;
    this.#eventsByCpu.clear();
    const isLater = ({ ts }: HostEvent) => isBefore(until, ts);
    for (let isFull = true; isFull;) {
      // The pipe is in time order. If an event that was kept back is still too late, so is the rest.
      const isAhead = this.#later.some(isLater);
      isFull = !isAhead && this.#fill();
      const chunk = this.#readLines();
      const events = this.#later.concat(chunk.events);
      this.#later = events.filter(isLater);
      const due = events.filter((event) => !isLater(event));
      yield { ...chunk, events: due, hasGap: due.some(({ type }) => type === 'lost') };
    }
  }

  skipGap(): void {
    for (let isFull = true; isFull; this.#readLines()) isFull = this.#fill();
    this.#later = [];
    const saved = this.#reader.save();
    const tracepoints = stateAfterGap(saved.tracepoints ?? {}, this.#cpus, this.#namesTasks);
    this.#reader = new TraceReader({ ...saved, tracepoints });
  }

  /** Reads until the pipe is empty or the buffer is full, and returns whether it is full. */
  #fill(): boolean {
    while (this.#filledBytes < this.#buffer.length) {
      const bytes = readPipe(this.#fd, this.#buffer, this.#filledBytes);
      if (bytes === 0) return false;
      this.#filledBytes += bytes;
    }
    return true;
  }

  /**
   * Reads the whole lines in the buffer, and keeps the rest. A full buffer with no line break is
   * read as it is, to make room. Text that the reader refuses becomes a warning.
   */
  #readLines(): Omit<EventChunk, 'hasGap'> {
    const filled = this.#buffer.subarray(0, this.#filledBytes);
    const isFull = filled.length === this.#buffer.length;
    const end = filled.lastIndexOf(LINE_FEED) + 1 || (isFull ? filled.length : 0);
    const text = filled.toString('utf8', 0, end);
    this.#filledBytes = filled.copy(this.#buffer, 0, end);
    if (text === '') return { events: [], hz: undefined, warnings: [] };
    try {
      const { batch, lines, warnings } = this.#reader.read(text, { tasks: this.#namesTasks });
      this.#lines += lines;
      const byCpu = this.#eventsByCpu;
      for (const { cpu } of batch.events) byCpu.set(cpu, (byCpu.get(cpu) ?? 0) + 1);
      return { events: batch.events, hz: batch.hz, warnings };
    } catch (error) {
      if (!(error instanceof TraceError)) throw error;
      return { events: [], hz: undefined, warnings: [error.message] };
    }
  }
}
