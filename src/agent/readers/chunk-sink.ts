import type { BinaryRecordSink } from '../../trace/formats/ring-buffer/decoder.ts';
import type { Gap, TraceRecord } from '../../trace/record.ts';
import type { TracepointInterpreter } from '../../trace/tracepoints/interpreter.ts';

/**
 * Passes the records of each chunk to its interpreter. It keeps one of each between drains: when a full
 * collection finds no object of a class, V8 drops all the optimised code that uses that class.
 */
export class ChunkSink implements BinaryRecordSink {
  /** This saves a search through the chunk's events. */
  hasGap = false;
  firstRecord: TraceRecord | undefined;
  #interpreter: TracepointInterpreter | undefined;

  begin(interpreter: TracepointInterpreter): void {
    this.#interpreter = interpreter;
    this.hasGap = false;
  }

  readRecord(record: TraceRecord): void {
    this.firstRecord ??= record;
    this.#interpreter?.readRecord(record);
  }

  readGap(gap: Gap): void {
    this.hasGap = true;
    this.#interpreter?.readGap(gap);
  }
}
