import { CutShortError } from '../../errors.ts';
import type { PageLayout } from '../ring-buffer/layout.ts';
import { isEmptyPage, type CpuPages } from '../ring-buffer/page-cursor.ts';
import { damaged, type ByteReader } from './byte-reader.ts';
import type { CpuBuffer, Instance } from './header.ts';
import { DAT_LIMITS } from './limits.ts';

/** Plain pages are read about this many bytes at a time. */
const READ_BYTES = 128 * 1024;

/** The pages of one CPU of one instance, of which a chunk at a time is in memory. */
export class BufferPages implements CpuPages {
  readonly cpu: number;
  readonly instance: Instance;
  /** Its pages ended before they should have: the file did, or only zeros were ever written there. */
  endedEarly = false;
  readonly #buffer: CpuBuffer;
  readonly #layout: PageLayout;
  readonly #reader: ByteReader;
  readonly #maxChunkBytes: number;
  #chunk: Uint8Array = new Uint8Array(0);
  #nextAt = 0;
  /** Of a compressed buffer. Unknown until its first is read. */
  #chunksLeft: number | undefined;

  /** `bufferCount` buffers are read at once, and share the limit on memory. */
  constructor(
    file: ByteReader,
    layout: PageLayout,
    instance: Instance,
    buffer: CpuBuffer,
    bufferCount: number,
  ) {
    this.cpu = buffer.cpu;
    this.instance = instance;
    this.#buffer = buffer;
    this.#layout = layout;
    this.#reader = file.from(buffer.at);
    const share = Math.floor(DAT_LIMITS.heldBytes / bufferCount);
    this.#maxChunkBytes = Math.min(DAT_LIMITS.chunkBytes, share);
    if (instance.pageBytes > share) {
      throw damaged(`it claims ${bufferCount} buffers with pages of ${instance.pageBytes} bytes`);
    }
  }

  /** How many of the file's bytes it has read. */
  get readBytes(): number {
    return this.#reader.at - this.#buffer.at;
  }

  nextPage(): Uint8Array | undefined {
    const { pageBytes } = this.instance;
    while (!this.endedEarly && (this.#nextAt < this.#chunk.length || this.#loadChunk())) {
      const page = this.#chunk.subarray(this.#nextAt, (this.#nextAt += pageBytes));
      if (!isEmptyPage(page, this.#layout)) return page;
      // A crash leaves zeros in place of what had not reached the disk.
      this.endedEarly = page.every((byte) => byte === 0);
    }
    return undefined;
  }

  #loadChunk(): boolean {
    try {
      this.#chunk = this.instance.decompress ? this.#readCompressed() : this.#readPlain();
    } catch (error) {
      if (!(error instanceof CutShortError)) throw error;
      this.#chunk = new Uint8Array(0);
      this.endedEarly = true;
    }
    this.#nextAt = 0;
    if (this.#chunk.length % this.instance.pageBytes !== 0) {
      throw damaged(`the events of CPU ${this.cpu} do not fill whole pages`);
    }
    return this.#chunk.length > 0;
  }

  #readPlain(): Uint8Array {
    const { pageBytes } = this.instance;
    const leftBytes = this.#buffer.bytes - this.readBytes;
    if (leftBytes === 0) return new Uint8Array(0);
    // Ten times less than the limit, since a chunk's memory is not freed as soon as it is read.
    const wantedBytes = Math.min(READ_BYTES, this.#maxChunkBytes / 10, this.#reader.leftBytes);
    const pages = Math.max(1, Math.floor(wantedBytes / pageBytes));
    return this.#reader.bytes(Math.min(pages * pageBytes, leftBytes));
  }

  #readCompressed(): Uint8Array {
    this.#chunksLeft ??= this.#reader.uint32();
    // The stated size leaves out the count, but may have been worked out with it.
    const leftBytes = this.#buffer.bytes - this.readBytes;
    if (this.#chunksLeft === 0 && leftBytes <= 0) return new Uint8Array(0);
    if (this.#chunksLeft-- === 0 || leftBytes <= 0) {
      throw damaged(`the chunks of CPU ${this.cpu} do not add up to their size`);
    }
    const chunk = this.instance.decompress!(this.#reader, this.#maxChunkBytes);
    if (chunk.length === 0) throw damaged(`CPU ${this.cpu} has an empty chunk`);
    return chunk;
  }
}
