/** Holds back what a pipe brings, since it can be sorted only once all of it has come. */
import { NS_PER_MS } from '../../model/time.ts';
import { TraceError } from '../errors.ts';
import { PIECE_BYTES } from '../input/whole-file.ts';
import { CannotSortError, type OrderLimits } from './limits.ts';
import type { Scratch } from './scratch.ts';
import type { Survey } from './survey.ts';
import { nsBehind } from './timeline.ts';

/** A pipe that seems to be in order is waited for only this share of the usual time. */
const WAIT_SHARE_IN_ORDER = 0.1;
/** A live trace's clock runs no faster than ours, give or take the lumps in which it arrives. */
const MAX_LIVE_SPEED = 2;

export class HeldPipe {
  /** Why it is no longer held although it has not ended, as a clause. Undefined if it has ended. */
  releasedBecause: string | undefined;
  readonly #input: AsyncIterator<string>;
  readonly #survey: Survey;
  readonly #scratch: Scratch;
  readonly #held: { at: number; bytes: number }[] = [];
  /** A piece that was read and surveyed, but for which there was no room. */
  #unheld: string | undefined;
  /** A read that was under way when the pipe was released. */
  #reading: Promise<IteratorResult<string>> | undefined;
  #damage: TraceError | undefined;

  constructor(pieces: AsyncIterable<string>, survey: Survey, scratch: Scratch) {
    this.#input = pieces[Symbol.asyncIterator]();
    this.#survey = survey;
    this.#scratch = scratch;
  }

  /** Reads until the pipe ends, shows that it is in order or live, or has no more room. */
  async hold(limits: OrderLimits): Promise<void> {
    try {
      this.releasedBecause = await this.#holdPieces(limits);
    } catch (error) {
      if (error instanceof CannotSortError) this.releasedBecause = error.message;
      else if (error instanceof TraceError) this.#damage = error;
      else throw error;
    }
  }

  /** What was held. It can be read any number of times. */
  // eslint-disable-next-line @typescript-eslint/require-await -- it stands in for a file's stream
  async *held(): AsyncGenerator<string> {
    for (const { at, bytes } of this.#held) {
      yield this.#scratch.read(Buffer.allocUnsafe(bytes), at).toString();
    }
    if (this.#unheld) yield this.#unheld;
    if (this.#damage) throw this.#damage;
  }

  /** What follows, as it comes. The survey goes on. */
  async *rest(): AsyncGenerator<string> {
    if (this.releasedBecause === undefined) return;
    let next = await (this.#reading ?? this.#input.next());
    this.#reading = undefined;
    for (; !next.done; next = await this.#input.next()) {
      this.#survey.add(next.value);
      yield next.value;
    }
  }

  /** Lets go of the pipe. It cannot be waited for, since a read of a quiet pipe may never end. */
  close(): void {
    this.#input.return?.().catch(() => {});
  }

  async #holdPieces({ pipeWaitMs, scratchMemoryBytes }: OrderLimits): Promise<string | undefined> {
    const survey = this.#survey;
    const inOrder = 'it came through a pipe that began in time order. Name the file instead';
    let next = await this.#input.next();
    let since = { latest: survey.latest, atMs: performance.now() };
    let waitedMs = 0;
    while (!next.done) {
      survey.add(next.value);
      const seemsInOrder = survey.isNoTrace || (survey.cpusTakeTurns && survey.outOfOrder === 0);
      this.#keep(next.value);
      if (seemsInOrder && this.#scratch.size + PIECE_BYTES > scratchMemoryBytes) return inOrder;
      if (!since.latest) since = { latest: survey.latest, atMs: performance.now() };

      // One CPU's lines that start again from the beginning after another's are never live.
      const mayBeLive = survey.cpusTakeTurns || survey.outOfOrder === 0;
      const patienceMs = pipeWaitMs * (seemsInOrder ? WAIT_SHARE_IN_ORDER : 1);
      this.#reading = this.#input.next();
      while (mayBeLive && Number.isFinite(patienceMs)) {
        const startMs = performance.now();
        const hasCome = await settlesWithin(this.#reading, patienceMs - waitedMs);
        waitedMs += performance.now() - startMs;
        if (hasCome) break;
        if (seemsInOrder) return inOrder;
        const advanceNs = since.latest ? nsBehind(since.latest, survey.latest!) : 0;
        if (advanceNs <= (performance.now() - since.atMs) * NS_PER_MS * MAX_LIVE_SPEED) {
          return 'it came through a pipe slowly enough to be live. Save it to a file first';
        }
        since = { latest: survey.latest, atMs: performance.now() };
        waitedMs = 0;
      }
      next = await this.#reading;
      this.#reading = undefined;
    }
    return undefined;
  }

  #keep(piece: string): void {
    const bytes = Buffer.from(piece);
    const at = this.#scratch.size;
    this.#unheld = piece;
    this.#scratch.append(bytes);
    this.#unheld = undefined;
    this.#held.push({ at, bytes: bytes.length });
  }
}

function settlesWithin(promise: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, Math.max(0, ms), false);
    const onSettled = () => {
      clearTimeout(timer);
      resolve(true);
    };
    promise.then(onSettled, onSettled);
  });
}
