/** The interface between `BinaryReader` and a binary format. Browsers run these too. */
import type { FileBytes } from '../input/file-bytes.ts';
import type { TracepointInterpreter } from '../tracepoints/interpreter.ts';

/** A format whose file holds one whole recording, with each CPU's records apart from the others'. */
export interface BinaryFormat<Name extends string> {
  /** What the file is reported as, in `format`. */
  readonly name: Name;
  /** `head` is the file's first `SNIFF_BYTES`, or all of a shorter one. No text may pass. */
  recognises(head: Uint8Array): boolean;
  /**
   * Throws `TraceError` if the file is damaged or can hold no record, and `CutShortError` if that is
   * only because it ends too early. No size that the file states is trusted.
   */
  open(file: FileBytes, options: OpenOptions): Recording;
}

export interface OpenOptions {
  decompressors: Decompressors;
  /** Once the file's compressed parts have given more than this, reading ends in a `LimitError`. */
  maxUnpackedBytes: number;
}

/** Each throws if its input is damaged, or holds more than `maxBytes`. */
export type Decompressors = Record<
  'zlib' | 'zstd',
  (bytes: Uint8Array, maxBytes: number) => Uint8Array
>;

/** The records of an open file. Its memory does not grow with the file's length. */
export interface Recording {
  /**
   * Hands over the next records of all CPUs in time order, at most `maxRecords`, and the gaps between
   * them. Returns whether any are left. Throws `TraceError` where the file is damaged.
   *
   * If a CPU's records end early because the file is cut short, a gap for it follows its own last
   * record, and another follows the last record of all.
   */
  read(sink: RecordSink, maxRecords: number): boolean;
  /** About how much has been read, from 0 to 1. */
  readonly progress: number;
  /** What the user should know about the file, once it is read. None holds a task's name. */
  readonly warnings: string[];
}

export type RecordSink = Pick<TracepointInterpreter, 'readRecord' | 'readGap'>;
