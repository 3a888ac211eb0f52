/**
 * The Web Worker that reads one file, and is then ended. It keeps the page responsive, and only a
 * worker may read a file synchronously. Its security policy gives it no network.
 */
import { SeveralTracesError, TraceError } from '../../trace/errors.ts';
import type { FileBytes } from '../../trace/input/file-bytes.ts';
import type { Answer, Request } from './file-worker.ts';
import { openFile, type OpenFile, type Spool } from './open-file.ts';

// TypeScript cannot have the types of a worker and those of the DOM at once.
declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };

/** Unpacked bytes are handed to the browser this many at a time. */
const SPOOL_PART_BYTES = 8 * 2 ** 20;
const PROGRESS_STEPS = 500;
const UNREADABLE = 'The file cannot be read to its end: it is a folder, or has changed or gone.';
const NO_ROOM =
  'The browser has no room for the unpacked trace. Unpack it, or use `wakecast send`.';

const answer = (message: Answer) => postMessage(message);

let file: OpenFile;
let pieces: ReturnType<OpenFile['pieces']> | undefined;

addEventListener('message', ({ data }: MessageEvent<Request>) => {
  serve(data).then(answer, (error: unknown) => answer(failure(error)));
});

async function serve(request: Request): Promise<Answer> {
  if (request.kind === 'open') {
    file = openFile(bytesOfBlob(request.file, UNREADABLE), blobSpool(), progressReporter());
    return { kind: 'result', value: file.isBinary };
  }
  pieces ??= file.pieces(request.options);
  return { kind: 'result', value: (await pieces.next()).value };
}

function failure(error: unknown): Answer {
  const message = error instanceof Error ? error.message : String(error);
  if (error instanceof SeveralTracesError) return { kind: 'failure', type: 'several', message };
  return { kind: 'failure', type: error instanceof TraceError ? 'trace' : 'other', message };
}

function progressReporter(): (share: number) => void {
  let lastStep = 0;
  return (share) => {
    const step = Math.floor(share * PROGRESS_STEPS);
    if (step !== lastStep) answer({ kind: 'progress', share });
    lastStep = step;
  };
}

function bytesOfBlob(blob: Blob, whenUnreadable: string): FileBytes {
  const reader = new FileReaderSync();
  return {
    size: blob.size,
    read(at, length) {
      try {
        return new Uint8Array(reader.readAsArrayBuffer(blob.slice(at, at + length)));
      } catch (cause) {
        throw new TraceError(whenUnreadable, { cause });
      }
    },
  };
}

/** Blobs are held by the browser, outside the page, which moves them to disk when they are many. */
function blobSpool(): Spool {
  const parts: Blob[] = [];
  let buffer: Uint8Array<ArrayBuffer> | undefined;
  let length = 0;
  const flush = () => {
    const part = new Blob(buffer ? [buffer.subarray(0, length)] : []);
    // Reading waits until the browser has taken the bytes, so that they never pile up here.
    bytesOfBlob(part, NO_ROOM).read(0, 1);
    parts.push(part);
    length = 0;
  };
  return {
    write(bytes) {
      buffer ??= new Uint8Array(SPOOL_PART_BYTES);
      for (let rest = bytes; rest.length > 0;) {
        const fitting = rest.subarray(0, buffer.length - length);
        buffer.set(fitting, length);
        length += fitting.length;
        rest = rest.subarray(fitting.length);
        if (length === buffer.length) flush();
      }
    },
    finish() {
      flush();
      return bytesOfBlob(new Blob(parts), NO_ROOM);
    },
  };
}
