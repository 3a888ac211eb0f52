/** The page's side of `worker.ts`. Each request gets one result or failure, and any progress before. */
import { SeveralTracesError, TraceError } from '../../trace/errors.ts';
import type { ReadOptions } from '../../trace/reader.ts';

export type Request =
  /** Its result is whether the file holds a binary trace. */
  | { kind: 'open'; file: Blob }
  /** Its result is the next piece, or undefined after the last. */
  | { kind: 'next'; options: ReadOptions };

export type Answer =
  | { kind: 'progress'; share: number }
  | { kind: 'result'; value: unknown }
  | { kind: 'failure'; type: keyof typeof ERRORS; message: string };

/** An error loses its class on the way from a worker. */
const ERRORS = { several: SeveralTracesError, trace: TraceError, other: Error };
const NOT_RUNNING =
  'The part of the page that reads files did not run. Check that the service is up, and reload.';

export class FileWorker {
  readonly #worker = new Worker('worker.js', { type: 'module' });
  readonly #onProgress: (share: number) => void;

  constructor(onProgress: (share: number) => void) {
    this.#onProgress = onProgress;
  }

  /** Resolves to whether the file holds a binary trace. */
  open(file: Blob): Promise<boolean> {
    return this.#ask({ kind: 'open', file });
  }

  /** The worker makes each piece while the one before it is sent, and gets no further ahead. */
  async *pieces<Piece>(options: ReadOptions = {}): AsyncGenerator<Piece> {
    const askNext = () => this.#ask<Piece | undefined>({ kind: 'next', options });
    for (let piece = await askNext(); piece;) {
      const next = askNext();
      // A failure is met at the `await`, or is of no interest if the caller has stopped.
      next.catch(() => {});
      yield piece;
      piece = await next;
    }
  }

  /** Frees all that the worker holds, the unpacked trace included. */
  close(): void {
    this.#worker.terminate();
  }

  #ask<Result>(request: Request): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#worker.onerror = () => reject(new Error(NOT_RUNNING));
      this.#worker.onmessage = ({ data }: MessageEvent<Answer>) => {
        if (data.kind === 'progress') this.#onProgress(data.share);
        else if (data.kind === 'result') resolve(data.value as Result);
        else reject(new ERRORS[data.type](data.message));
      };
      this.#worker.postMessage(request);
    });
  }
}
