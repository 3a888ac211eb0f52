/** Every call blocks. Through the thread pool, each would wake another thread, and so another CPU. */
import { constants, openSync, readFileSync, readSync } from 'node:fs';
import { codeOf } from './errors.ts';

/** A pipe that is empty, or the buffer of a CPU that has never been online. */
const NOTHING_THERE = ['EAGAIN', 'ENODEV'];

export function readIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return undefined;
  }
}

/** A reader that waits on a trace pipe is woken by events, and its wakeups then make more of them. */
export function openPipe(path: string): number {
  return openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
}

/** Reads what is there now into `buffer` from `at` on, and returns how many bytes that was. */
export function readPipe(fd: number, buffer: Buffer, at = 0): number {
  try {
    return readSync(fd, buffer, at, buffer.length - at, null);
  } catch (error) {
    if (NOTHING_THERE.includes(codeOf(error) ?? '')) return 0;
    throw error;
  }
}
