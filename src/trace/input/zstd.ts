/** Decompresses zstd with libzstd: a part of a binary trace at once, or a whole file as a stream. */
import { TraceError } from '../errors.ts';
import { damaged, type ByteStream, type Chunks } from './archives/byte-stream.ts';
import { instantiate, type OnMemory, type WasmExports } from './archives/wasm.ts';

/** The functions of `zstd.h`. Those that return a size return an error as its negated code. */
interface Libzstd extends WasmExports {
  malloc(bytes: number): number;
  free(at: number): void;
  ZSTD_findDecompressedSize(at: number, length: number): bigint;
  ZSTD_decompress(to: number, capacity: number, from: number, length: number): number;
  ZSTD_createDCtx(): number;
  ZSTD_decompressStream(context: number, outBuffer: number, inBuffer: number): number;
}

/** From `zstd_errors.h`. */
const ERRORS = { window: -16, checksum: -22, dictionary: -32, outputTooSmall: -70 };
/** The largest block of a frame. */
const BLOCK_BYTES = 128 * 1024;
/** An instance never gives memory back, so one that has grown past this is not used again. */
const MAX_KEPT_BYTES = 32 * 2 ** 20;
/** An instance has 2 GiB for its input and its output. */
const MAX_PART_BYTES = 2 ** 30;
/** For frames that state no size, the output's room starts at this many times the input. */
const FIRST_RATIO = 16;

let kept: Libzstd | undefined;

/** Decompresses whole zstd frames. Throws if they are damaged, or hold more than `maxBytes`. */
export function unzstd(bytes: Uint8Array, maxBytes: number): Uint8Array {
  const mostBytes = Math.min(maxBytes, MAX_PART_BYTES);
  const zstd = kept ?? instantiate<Libzstd>('zstd');
  kept = undefined;
  const from = allocate(zstd, bytes.length);
  try {
    new Uint8Array(zstd.memory.buffer).set(bytes, from);
    // It is negative if a frame states no size, or is damaged.
    const stated = Number(zstd.ZSTD_findDecompressedSize(from, bytes.length));
    if (stated > mostBytes) throw tooLarge();
    let room = stated >= 0 ? stated : Math.max(BLOCK_BYTES, FIRST_RATIO * bytes.length);
    for (; ; room *= 4) {
      const output = decompressWithin(zstd, from, bytes.length, Math.min(room, mostBytes));
      if (output) return output;
      if (stated >= 0 || room >= mostBytes) throw tooLarge();
    }
  } finally {
    zstd.free(from);
    if (zstd.memory.buffer.byteLength <= MAX_KEPT_BYTES) kept = zstd;
  }
}

/** Undefined if the output needs more than `room`. */
function decompressWithin(zstd: Libzstd, from: number, length: number, room: number) {
  const to = allocate(zstd, room);
  try {
    const result = zstd.ZSTD_decompress(to, room, from, length);
    if (result === ERRORS.outputTooSmall) return undefined;
    if (result < 0) throw new Error(describe(result));
    return new Uint8Array(zstd.memory.buffer, to, result).slice();
  } finally {
    zstd.free(to);
  }
}

/** A frame, or one of the skippable frames with which `pzstd` starts. */
export function isZstd([a = 0, b, c, d]: Uint8Array): boolean {
  const isFrame = a === 0x28 && b === 0xb5 && c === 0x2f && d === 0xfd;
  return isFrame || (a >> 4 === 5 && b === 0x2a && c === 0x4d && d === 0x18);
}

/** Decompresses all the frames of `input`. libzstd refuses a window of over 128 MiB. */
export function* unzstdStream(input: ByteStream, onMemory: OnMemory): Chunks {
  const zstd = instantiate<Libzstd>('zstd');
  const context = zstd.ZSTD_createDCtx();
  const [from, to] = [allocate(zstd, BLOCK_BYTES), allocate(zstd, BLOCK_BYTES)];
  // A `ZSTD_inBuffer` and then a `ZSTD_outBuffer`. Each is a pointer, a size and a position.
  const buffers = allocate(zstd, 24);
  const fields = () => new Uint32Array(zstd.memory.buffer, buffers, 6);
  let isInFrame = false;
  while (isInFrame || !(yield* input.hasEnded())) {
    const bytes = (yield* input.peek(1)).subarray(0, BLOCK_BYTES);
    input.consume(bytes.length);
    new Uint8Array(zstd.memory.buffer).set(bytes, from);
    fields().set([from, bytes.length, 0, to, BLOCK_BYTES, 0]);
    for (let hasWork = true; hasWork;) {
      fields()[5] = 0;
      const result = zstd.ZSTD_decompressStream(context, buffers + 12, buffers);
      if (result < 0) throw streamError(result);
      onMemory(zstd.memory.buffer.byteLength);
      const [, , read = 0, , , written = 0] = fields();
      if (written > 0) yield new Uint8Array(zstd.memory.buffer, to, written).slice();
      isInFrame = result > 0;
      hasWork = read < bytes.length || (isInFrame && written === BLOCK_BYTES);
    }
    if (isInFrame && bytes.length === 0) throw input.endedEarly('zstd');
  }
}

function allocate(zstd: Libzstd, bytes: number): number {
  const at = bytes <= MAX_PART_BYTES ? zstd.malloc(bytes) : 0;
  if (at === 0) throw new RangeError('there is not enough memory for it');
  return at;
}

function tooLarge(): RangeError {
  return new RangeError('it is larger than stated');
}

function describe(code: number): string {
  return code === ERRORS.checksum ? 'its checksum is wrong' : `error ${-code} of libzstd`;
}

function streamError(code: number): TraceError {
  if (code === ERRORS.window) {
    return new TraceError(
      'This zstd file needs a window of over 128 MiB. Send the output of `zstd -dc --long=31 FILE`.',
    );
  }
  if (code === ERRORS.dictionary) {
    return new TraceError(
      'This zstd file needs a dictionary. Send the output of `zstd -dc -D DICTIONARY FILE`.',
    );
  }
  return damaged('zstd', describe(code));
}
