import { isBinaryBatch } from '../../api/binary/format.ts';
import { statedLength } from '../../api/binary/parts.ts';
import { LOAD_LIMITS } from '../../api/limits.ts';
import { Problem } from '../../api/problems.ts';
import type { Write } from './writes.ts';

/** About 20 ms of work. */
const EVENTS_IN_ONE_TURN = 5000;
/** The events of a body of text are not known until it is read, so they are guessed from its size. */
const TEXT_BYTES_FOR_AN_EVENT = 64;

/**
 * Lets only a few batches begin in each turn of the event loop, in their order of arrival.
 *
 * Node accepts one new connection in a turn, and a query on Redis takes several turns. If all the
 * batches that had arrived began at once, a turn of an overloaded service would last for seconds,
 * and it would answer neither queries nor probes.
 */
export class WritePacer {
  /** By host. A host has one write under way at a time, so none can crowd out the others. */
  readonly #waiting = new Map<string, { events: number; begin: () => void }>();
  #waitingEvents = 0;
  /** Those of the batches that have begun in this turn. */
  #begunEvents = 0;

  isWaiting(host: string): boolean {
    return this.#waiting.has(host);
  }

  /** Gives a promise only if the write must wait. Throws if too much waits already. */
  admit(write: Write): Promise<void> | undefined {
    const events = eventsIn(write);
    if (events === 0) return undefined;
    if (this.#begunEvents < EVENTS_IN_ONE_TURN) return void this.#count(events);
    // The batch's own size does not count, or the busiest hosts would be the only ones refused.
    if (this.#waitingEvents >= LOAD_LIMITS.waitingEvents) {
      const detail = 'Too many events wait for the processor. Send it again later.';
      throw new Problem('overloaded', detail);
    }
    this.#waitingEvents += events;
    return new Promise((begin) => this.#waiting.set(write.name, { events, begin }));
  }

  #count(events: number): void {
    if (this.#begunEvents === 0) setImmediate(this.#nextTurn);
    this.#begunEvents += events;
  }

  readonly #nextTurn = (): void => {
    this.#begunEvents = 0;
    for (const [host, { events, begin }] of this.#waiting) {
      if (this.#begunEvents >= EVENTS_IN_ONE_TURN) return;
      this.#waiting.delete(host);
      this.#waitingEvents -= events;
      this.#count(events);
      begin();
    }
  };
}

function eventsIn(write: Write): number {
  if (write.kind !== 'events' && write.kind !== 'trace') return 0;
  const { body } = write;
  if (write.kind === 'events' && isBinaryBatch(body)) return statedLength(body);
  return Math.ceil(body.length / TEXT_BYTES_FOR_AN_EVENT);
}
