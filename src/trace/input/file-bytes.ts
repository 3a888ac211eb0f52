/** A file that can be read at any offset, so that none of it need be held in memory. */
export interface FileBytes {
  readonly size: number;
  /** Fewer than `length` only where the file ends. The caller may keep them, but not change them. */
  read(at: number, length: number): Uint8Array;
}

export function bytesInMemory(bytes: Uint8Array): FileBytes {
  return { size: bytes.length, read: (at, length) => bytes.subarray(at, at + length) };
}

const CHUNK_BYTES = 128 * 1024;

export function* chunksOfFile(
  file: FileBytes,
  start = 0,
  end = file.size,
): Generator<Uint8Array, void> {
  for (let at = start; at < end; at += CHUNK_BYTES) {
    yield file.read(at, Math.min(CHUNK_BYTES, end - at));
  }
}
