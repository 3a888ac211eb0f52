import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CannotSortError } from './limits.ts';

/**
 * Bytes to read back later: the first in memory, and the rest in a temporary file. They hold task
 * names, so only its owner may open the file, and it loses its name before anything is written.
 * The system then frees it however the process ends.
 */
export class Scratch {
  readonly #memoryBytes: number;
  #memory: Buffer | undefined;
  #fd: number | undefined;
  #size = 0;

  constructor(memoryBytes: number) {
    this.#memoryBytes = memoryBytes;
  }

  get size(): number {
    return this.#size;
  }

  /** Throws `CannotSortError` if there is no room. What was appended before can still be read. */
  append(bytes: Buffer): void {
    let done = 0;
    if (this.#size < this.#memoryBytes) {
      done = bytes.copy((this.#memory ??= Buffer.allocUnsafe(this.#memoryBytes)), this.#size);
    }
    try {
      while (done < bytes.length) {
        const position = this.#size + done - this.#memoryBytes;
        done += writeSync((this.#fd ??= openUnnamed()), bytes, done, bytes.length - done, position);
      }
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      const isFull = code === 'ENOSPC' || code === 'EDQUOT' || code === 'EFBIG';
      const what = isFull ? 'there is no room for a temporary file' : 'no file can be written';
      throw new CannotSortError(`${what} in ${tmpdir()} (${code}). Set TMPDIR to another folder`);
    }
    this.#size += bytes.length;
  }

  /** Fills `target` with the bytes from `at` on, which must all have been appended. */
  read(target: Buffer, at: number): Buffer {
    let done = at < this.#memoryBytes ? (this.#memory?.copy(target, 0, at) ?? 0) : 0;
    while (done < target.length) {
      const position = at + done - this.#memoryBytes;
      const count = readSync(this.#fd!, target, done, target.length - done, position);
      if (count === 0) throw new Error('The temporary file is shorter than what was written.');
      done += count;
    }
    return target;
  }

  /** Frees everything. It is then empty, and can be used again. */
  clear(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = this.#memory = undefined;
    this.#size = 0;
  }
}

function openUnnamed(): number {
  const path = join(tmpdir(), `wakecast-${randomUUID()}`);
  const fd = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return fd;
}
