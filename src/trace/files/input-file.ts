/** A file as this folder takes it, and how one on a disk becomes that. */
import { closeSync, createReadStream, openSync, readSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { TraceError } from '../errors.ts';
import type { FileBytes } from '../input/file-bytes.ts';

export interface InputFile {
  /** What messages call it. */
  name: string;
  /** Its bytes from the start. `start` is the pass that looks at what kind of file it is. */
  stream(pass: 'start' | 'check' | 'sort' | 'use'): AsyncIterable<Uint8Array>;
  /** Absent for a pipe, whose `stream` is asked for only once. */
  open?(): OpenBytes;
}

export interface OpenBytes extends FileBytes {
  close(): void;
}

export const READ_BYTES = 2 ** 18;

export async function inputFileAt(path: string | URL): Promise<InputFile> {
  const info = await stat(path);
  const stream = () => createReadStream(path, { highWaterMark: READ_BYTES });
  const file = { name: String(path), stream };
  // The files of tracefs have no size, and reading `trace_pipe` uses up its lines.
  if (!info.isFile() || info.size === 0) return file;
  return { ...file, open: () => openBytes(path, info.size) };
}

export function openBytes(path: string | URL, size: number): OpenBytes {
  const fd = openSync(path, 'r');
  return { ...bytesOfDescriptor(fd, 0, size), close: () => closeSync(fd) };
}

/** The `size` bytes from `start` on. */
export function bytesOfDescriptor(fd: number, start: number, size: number): FileBytes {
  return {
    size,
    read(at, length) {
      const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, size - at)));
      for (let done = 0; done < bytes.length;) {
        const count = readSync(fd, bytes, done, bytes.length - done, start + at + done);
        if (count === 0) throw new TraceError('The file shrank while it was being read.');
        done += count;
      }
      return bytes;
    },
  };
}
