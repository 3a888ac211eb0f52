/** Decompresses xz with XZ Embedded, which verifies CRC-32 and CRC-64. */
import { TraceError } from '../../errors.ts';
import { startsWith } from '../bytes.ts';
import { damaged, type ByteStream, type Chunks } from './byte-stream.ts';
import { instantiate, type OnMemory, type WasmExports } from './wasm.ts';

interface XzEmbedded extends WasmExports {
  create_context(): number;
  /** A length of 0 says that the input has ended. Only then is the end of a stream reported. */
  supply_input(context: number, length: number): void;
  /** Decodes until a buffer runs out, and returns an `xz_ret`. */
  get_next_output(context: number): number;
}

/** The 32-bit fields with which a context starts: the size of its two buffers, and an `xz_buf`. */
const FIELD = { bufferBytes: 0, input: 1, read: 2, output: 4, written: 5 };
const RESULT = { ok: 0, streamEnd: 1, unknownCheck: 2, overLimit: 4, unknownOptions: 6 };
const MAGIC = '\xfd7zXZ\0';

export function isXz(head: Uint8Array): boolean {
  return startsWith(head, MAGIC);
}

/** Decompresses all the streams of `input`. */
export function* unxz(input: ByteStream, onMemory: OnMemory): Chunks {
  const xz = instantiate<XzEmbedded>('xz');
  const context = xz.create_context();
  const fields = () => new Uint32Array(xz.memory.buffer, context, FIELD.written + 1);
  const field = (name: keyof typeof FIELD) => fields()[FIELD[name]]!;
  const bufferBytes = field('bufferBytes');
  for (;;) {
    const bytes = (yield* input.peek(1)).subarray(0, bufferBytes);
    input.consume(bytes.length);
    new Uint8Array(xz.memory.buffer).set(bytes, field('input'));
    xz.supply_input(context, bytes.length);
    let result: number;
    do {
      fields()[FIELD.written] = 0;
      result = xz.get_next_output(context);
      onMemory(xz.memory.buffer.byteLength);
      const written = field('written');
      if (written > 0) yield new Uint8Array(xz.memory.buffer, field('output'), written).slice();
    } while (
      result === RESULT.ok &&
      (field('read') < bytes.length || field('written') === bufferBytes)
    );
    if (bytes.length === 0) {
      if (result === RESULT.streamEnd && !input.failure) return;
      throw input.endedEarly('xz');
    }
    if (result !== RESULT.ok) throw errorOf(result);
  }
}

function errorOf(result: number): TraceError {
  const refusal = (lack: string) =>
    new TraceError(`This xz file ${lack}. Send the output of \`xz -dc FILE\`.`);
  if (result === RESULT.overLimit) return refusal('needs a dictionary of over 64 MiB');
  if (result === RESULT.unknownCheck || result === RESULT.unknownOptions) {
    return refusal('has a filter or a kind of checksum that is not read');
  }
  return damaged('xz', 'its content or its checksum is wrong');
}
