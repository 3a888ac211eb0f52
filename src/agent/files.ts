/**
 * The agent's access to files, all of it synchronous. An asynchronous call goes through Node's
 * thread pool, so it would wake another thread, and add to the wakeups that are being measured.
 */
import {
  closeSync,
  constants,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  statSync,
} from 'node:fs';
import { codeOf } from './errors.ts';

/** The errors of reading an empty pipe, and the pipe of a CPU that has never been online. */
const NO_DATA_ERRORS = ['EAGAIN', 'ENODEV'];

/** The trimmed text of a file, or undefined if it cannot be read for any reason. */
export function readIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return undefined;
  }
}

/** As much of a file as fits in `buffer`, as a view of it. Empty if it cannot be read for any reason. */
export function readInto(path: string, buffer: Buffer): Buffer {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    let length = 0;
    for (let bytes = 1; bytes > 0; length += bytes) bytes = readPipe(fd, buffer, length);
    return buffer.subarray(0, length);
  } catch {
    return buffer.subarray(0, 0);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** By the file's mode, since root may write to any. False if it cannot be looked at. */
export function isReadOnly(path: string): boolean {
  try {
    return (statSync(path).mode & constants.S_IWUSR) === 0;
  } catch {
    return false;
  }
}

/** The numbers of the entries of a folder that are named `prefix` and a number, in order. */
export function numberedIn(folder: string, prefix: string): number[] {
  const pattern = new RegExp(`^${prefix}\\d+$`);
  return (existsSync(folder) ? readdirSync(folder) : [])
    .filter((name) => pattern.test(name))
    .map((name) => Number(name.slice(prefix.length)))
    .sort((a, b) => a - b);
}

/**
 * Opens a trace pipe so that reads never wait. A reader that waited would be woken by each event,
 * and its own wakeups would then cause more events.
 */
export function openPipe(path: string): number {
  return openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
}

/** Reads what is there now into `buffer` from `at` on, and returns how many bytes that was. */
export function readPipe(fd: number, buffer: Buffer, at = 0): number {
  // Every drain ends with an error from each pipe, most of whose cost would be its stack trace.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return readSync(fd, buffer, at, buffer.length - at, null);
  } catch (error) {
    if (NO_DATA_ERRORS.includes(codeOf(error) ?? '')) return 0;
    throw error;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}
