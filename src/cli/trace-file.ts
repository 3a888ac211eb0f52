/** Opens the files of a command line as traces, and shows progress as they are read. */
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import {
  bytesOfDescriptor,
  openBytes,
  READ_BYTES,
  type InputFile,
  type OpenBytes,
} from '../trace/files/input-file.ts';
import type { Watcher } from '../trace/files/read-trace.ts';
import { tracesIn, type Trace } from '../trace/files/traces-in.ts';
import type { OrderLimits } from '../trace/order/limits.ts';
import type { TraceFile } from './find-files.ts';
import { Progress } from './progress.ts';

const PASS_NOTES = { start: '', check: ' (checking its order)', sort: ' (sorting)', use: '' };

export const WITH_PROGRESS: Watcher = {
  progressOf: (name, totalBytes) => new Progress(name, totalBytes),
};

/** The traces in the files of one host. Read each before taking the next. */
export async function* openTraces(
  files: TraceFile[],
  limits?: Partial<OrderLimits>,
): AsyncGenerator<Trace> {
  const streams = new Set<Readable>();
  const inputOf = (file: TraceFile): InputFile => ({
    name: file.name,
    stream: (pass) => bytesOf(file, PASS_NOTES[pass], streams),
    open: file.sizeBytes === undefined ? undefined : () => openBytesOf(file),
  });
  try {
    yield* tracesIn(files.map(inputOf), limits);
  } finally {
    // After a failure, a read that still waits for a quiet pipe would keep the process alive.
    for (const stream of streams) stream.destroy();
  }
}

function openBytesOf({ path, startByte, sizeBytes = 0 }: TraceFile): OpenBytes {
  if (startByte === undefined) return openBytes(path, sizeBytes);
  return { ...bytesOfDescriptor(0, startByte, sizeBytes), close: () => {} };
}

async function* bytesOf(
  file: TraceFile,
  note: string,
  open: Set<Readable>,
): AsyncGenerator<Uint8Array> {
  const progress = new Progress(file.name + note, file.sizeBytes);
  const stream = streamOf(file);
  if (file.startByte === undefined) open.add(stream);
  // Destroying the stream would close standard input, which the next pass needs.
  for await (const chunk of stream.iterator({ destroyOnReturn: open.has(stream) })) {
    progress.add((chunk as Buffer).length);
    yield chunk as Buffer;
  }
  open.delete(stream);
}

/** The first bytes of a file, which `streamOf` then gives again, even for a pipe. */
export async function peek(file: TraceFile): Promise<Buffer> {
  const stream = streamOf(file);
  await once(stream, 'readable');
  const start = stream.read() as Buffer | null;
  if (file.sizeBytes === undefined) {
    if (start) stream.unshift(start);
    file.opened = stream;
  } else if (file.startByte === undefined) {
    stream.destroy();
  }
  return start ?? Buffer.alloc(0);
}

export function streamOf({ path, startByte: start, opened }: TraceFile): Readable {
  if (opened) return opened;
  if (path !== '-') return createReadStream(path, { highWaterMark: READ_BYTES });
  if (start === undefined) return process.stdin;
  return createReadStream('', { fd: 0, start, autoClose: false, highWaterMark: READ_BYTES });
}
