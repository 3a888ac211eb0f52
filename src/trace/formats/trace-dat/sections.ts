/** The sections of version 7, which may lie in any order. Each starts with its id and its size. */
import { atMost, damaged, type ByteReader } from './byte-reader.ts';
import type { Decompress } from './compression.ts';
import { DAT_LIMITS } from './limits.ts';

export interface Section {
  id: number;
  /** Where its header starts. */
  at: number;
  /** Where its data starts and ends. In a file that is cut short, the end may lie past the file's. */
  start: number;
  end: number;
  /** Absent if it is not compressed. */
  decompress?: Decompress;
}

const HEADER_BYTES = 16;
const IS_COMPRESSED = 1;

export class Sections {
  readonly file: ByteReader;
  readonly #decompress: Decompress | undefined;
  #opened = 0;

  /** `file` is at the first section. */
  constructor(file: ByteReader, decompress: Decompress | undefined) {
    this.file = file;
    this.#decompress = decompress;
  }

  get fileBytes(): number {
    return this.file.totalBytes;
  }

  /** With `id`, the section must have that one. */
  at(at: number, id?: number): Section {
    // This also ends a chain of options that leads back to itself.
    atMost(++this.#opened, 'sections', DAT_LIMITS.sections);
    const reader = this.file.from(at);
    const [ownId, flags] = [reader.uint16(), reader.uint16()];
    if (ownId !== (id ?? ownId))
      throw damaged(`byte ${at} does not start the section that it should`);
    // The id of its description.
    reader.skip(4);
    const end = reader.size('bytes for a section') + reader.at;
    const decompress = flags & IS_COMPRESSED ? this.#decompress : undefined;
    return { id: ownId, at, start: reader.at, end, decompress };
  }

  /** The sections as trace-cmd writes them, end to end, from `at` up to the end of the file. */
  *inFileOrder(at = this.file.at): Generator<Section> {
    while (at + HEADER_BYTES <= this.fileBytes) {
      const section = this.at(at);
      yield section;
      // A size is filled in last, so one of 0 is where trace-cmd was killed or the disk was full.
      if (section.end === section.start) return;
      at = section.end;
    }
  }

  /** A reader of a section's data, decompressed. */
  read({ start, end, decompress }: Section): ByteReader {
    const { partBytes } = DAT_LIMITS;
    const reader = this.file.from(start);
    const size = atMost(end - start, 'bytes for a section', partBytes);
    return reader.over(decompress?.(reader, partBytes) ?? reader.bytes(size), 'a section');
  }
}
