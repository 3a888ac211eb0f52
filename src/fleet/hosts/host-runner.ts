import { inSlices } from '../slices.ts';
import { Thread } from '../threads/thread.ts';
import type { ThreadLimits } from '../threads/thread-limits.ts';
import { checkWaiting, WorkQueue } from './host-queues.ts';
import {
  HostOperations,
  startOperation,
  type ArgumentsOf,
  type OperationName,
  type ResultOf,
} from './operations.ts';

/** A large host counts as large until it is this far below the bounds, so that it does not go to and fro. */
const SMALL_AGAIN = 0.75;
/** A small host stays on its thread for this long after a large request. */
const STAY_MS = 10_000;

/**
 * Runs one host's operations, one at a time and in order, on the thread that its record is on. So no
 * query sees part of a batch.
 *
 * A host starts on the main thread, and its work runs there in slices. It moves to a thread of its own
 * for a large request, and for as long as it is large itself. A move is a save and a load, which change
 * no answer. Moves happen in the host's queue, between writes, and queries go on meanwhile.
 */
export class HostRunner {
  #isLarge = false;
  readonly #limits: ThreadLimits;
  #place: HostOperations | Thread = new HostOperations('main');
  /** On the main thread: the operation that is paused, and those that wait for it. */
  readonly #queue = new WorkQueue();
  #callsToThread = 0;
  #isInLargeRequest = false;
  #staysUntilMs = 0;

  constructor(limits: ThreadLimits) {
    this.#limits = limits;
  }

  get isOnThread(): boolean {
    return this.#place instanceof Thread;
  }

  /** Why the record is gone, if its thread has ended. */
  get failure(): Error | null {
    return this.#place instanceof Thread ? this.#place.failure : null;
  }

  /** Gives the result at once, if it can. */
  run<Name extends OperationName>(
    name: Name,
    ...args: ArgumentsOf<Name>
  ): ResultOf<Name> | Promise<ResultOf<Name>> {
    const place = this.#place;
    if (place instanceof Thread) return this.#call(place, name, args) as Promise<ResultOf<Name>>;
    return this.#queue.run(() => inSlices(startOperation(place, name, args)));
  }

  /** Refuses a query while too many wait. A write's operations are never refused, as it may be stored. */
  admitQuery(): void {
    checkWaiting(this.#queue.waiting + this.#callsToThread);
  }

  /** Waits until the service has room for a large request, and moves to a thread. `settle` must follow. */
  async beginLarge(): Promise<void> {
    if (!this.#isInLargeRequest) await this.#limits.beginLarge();
    this.#isInLargeRequest = true;
    if (!this.isOnThread) await this.#moveTo(Thread.take());
  }

  /** Whether the host needs a thread of its own at this size. */
  isLargeAt(relativeSize: number): boolean {
    return relativeSize > (this.#isLarge ? SMALL_AGAIN : 1);
  }

  /** Whether `settle` has anything to do. */
  isUnsettled(relativeSize: number, nowMs: number): boolean {
    if (this.#isInLargeRequest || this.isLargeAt(relativeSize) !== this.#isLarge) return true;
    return this.isOnThread && !this.#isLarge && nowMs >= this.#staysUntilMs;
  }

  /** Moves to where a host of this size belongs, and ends the large request, if there is one. */
  async settle(relativeSize: number, nowMs: number): Promise<void> {
    if (this.#isInLargeRequest) this.#staysUntilMs = nowMs + STAY_MS;
    const isLarge = this.isLargeAt(relativeSize);
    try {
      if (isLarge && !this.isOnThread) await this.beginLarge();
      this.#isLarge = isLarge;
      const stays = !isLarge && this.isOnThread && nowMs < this.#staysUntilMs;
      if (stays && this.#limits.mayStay(this)) return;
      this.#limits.leave(this);
      if (!isLarge && this.isOnThread) await this.#moveTo(new HostOperations('main'));
    } finally {
      this.#endLarge();
    }
  }

  /** Frees its thread. The operations that it has been given still end. */
  close(): void {
    this.#endLarge();
    this.#limits.leave(this);
    if (!(this.#place instanceof Thread)) return;
    this.#place.giveBack();
    this.#place = new HostOperations('main');
  }

  #endLarge(): void {
    if (this.#isInLargeRequest) this.#limits.endLarge();
    this.#isInLargeRequest = false;
  }

  async #moveTo(place: HostOperations | Thread): Promise<void> {
    let unused = place;
    try {
      const json = await this.run('save');
      await (place instanceof Thread ? place.call('load', [json]) : inSlices(place.load(json)));
      [unused, this.#place] = [this.#place, place];
    } finally {
      if (unused instanceof Thread) unused.giveBack();
    }
  }

  async #call(thread: Thread, name: OperationName, args: unknown[]): Promise<unknown> {
    this.#callsToThread++;
    try {
      return await thread.call(name, args);
    } finally {
      this.#callsToThread--;
    }
  }
}
