import { extname } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { Worker } from 'node:worker_threads';
import { HostOperations } from '../hosts/operations.ts';
import { inSlices } from '../slices.ts';
import { errorOf, runCall, withBytesCopied, type Call, type Reply } from './messages.ts';

/** The program's file ends in `.ts` as source, and in `.js` once built. */
const PROGRAM = new URL(`worker${extname(import.meta.url)}`, import.meta.url);

/**
 * One host may fill the whole memory limit, which is 60% of the main thread's heap. Saving or loading it
 * makes two more copies, and a batch comes on top.
 */
const HEAP_MB = (3 * getHeapStatistics().heap_size_limit) / 2 ** 20;

/** A new thread takes a few tenths of a second to start, and longer to reach full speed. */
const KEEP_SPARE_MS = 10_000;
const MAX_SPARES = 2;

interface Waiter {
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** A worker thread, as the main thread sees it. It keeps the process alive only while a call is under way. */
export class Thread {
  /** Those that were given back, each with the timer that will end it. */
  static readonly #spares = new Map<Thread, NodeJS.Timeout>();

  static #hasWarned = false;

  /** Why it has ended, if it has. */
  failure: Error | null = null;
  #worker: Worker | undefined;
  /** Gives null once the worker runs. If that cannot start, it gives operations to run here instead. */
  readonly #started: Promise<HostOperations | null>;
  readonly #waiters: Waiter[] = [];

  static take(): Thread {
    const [spare] = Thread.#spares.keys();
    if (!spare) return new Thread();
    spare.#leaveSpares();
    return spare;
  }

  private constructor() {
    this.#started = this.#start().then(
      () => null,
      (error: unknown) => this.#doWithout(error),
    );
  }

  /** Calls run in the order in which they are made, except that one with bytes may be overtaken. */
  call(name: Call['name'], args: unknown[]): Promise<unknown> {
    const handedOver: ArrayBuffer[] = [];
    const copied = inSlices(withBytesCopied(args, handedOver));
    const post = (args: unknown) => this.#post({ name, args: args as unknown[] }, handedOver);
    return copied instanceof Promise ? copied.then(post) : post(copied);
  }

  /** Drops its host, once the calls under way are answered. It is then kept as a spare, or ended. */
  giveBack(): void {
    const end = () => {
      this.#leaveSpares();
      void this.#worker?.terminate();
    };
    this.call('load', [null]).then(() => {
      if (Thread.#spares.size >= MAX_SPARES) end();
      else Thread.#spares.set(this, setTimeout(end, KEEP_SPARE_MS).unref());
    }, end);
  }

  #start(): Promise<unknown> {
    return new Promise((resolve, reject) => {
      // A thread inherits Node's flags, and with `--input-type` it would refuse a file as its program.
      const source = `import ${JSON.stringify(PROGRAM.href)};`;
      const url = new URL(`data:text/javascript,${encodeURIComponent(source)}`);
      this.#worker = new Worker(url, { resourceLimits: { maxOldGenerationSizeMb: HEAP_MB } })
        .on('message', (reply: Reply) => this.#onReply(reply))
        .on('error', (cause) => this.#onEnd(cause))
        .on('exit', () => this.#onEnd());
      this.#waiters.push({ resolve, reject });
    });
  }

  /** Some loaders of TypeScript do not reach threads, and Node's permissions may forbid them. */
  #doWithout(error: unknown): HostOperations {
    this.failure = null;
    const why = String((error as Error).cause ?? error);
    const warning = `wakecast cannot start a thread, so large requests hold up all others. ${why}`;
    if (!Thread.#hasWarned) process.emitWarning(warning);
    Thread.#hasWarned = true;
    return new HostOperations('thread');
  }

  async #post(call: Call, handedOver: ArrayBuffer[]): Promise<unknown> {
    const here = await this.#started;
    if (here) return runCall(here, call);
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure;
      this.#worker!.postMessage(call, handedOver);
      if (this.#waiters.push({ resolve, reject }) === 1) this.#worker!.ref();
    });
  }

  #leaveSpares(): void {
    clearTimeout(Thread.#spares.get(this));
    Thread.#spares.delete(this);
  }

  #onReply(reply: Reply): void {
    const waiter = this.#waiters.shift();
    if (this.#waiters.length === 0) this.#worker?.unref();
    if ('result' in reply) waiter?.resolve(reply.result);
    else waiter?.reject(errorOf(reply.failure));
  }

  #onEnd(cause?: unknown): void {
    // A worker that fails has two events, and only the first counts.
    if (!this.#worker) return;
    this.#worker = undefined;
    this.#leaveSpares();
    this.failure = new Error('A thread has ended.', { cause });
    for (const waiter of this.#waiters.splice(0)) waiter.reject(this.failure);
  }
}
