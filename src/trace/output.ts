import type { HostEvent, IrqEvent } from '../model/events.ts';
import { HOST_LIMITS, LimitError } from '../model/limits.ts';
import { WARNINGS, type Warning } from './warnings.ts';

const MAX_INTERNED = 16_384;

/** Collects the events and warnings of one text. */
export class Output {
  readonly #events: (HostEvent | undefined)[] = [];
  readonly #warnings = new Set<Warning>();
  readonly #interned = new Map<string, string>();
  #retracted = 0;

  /** Returns the event's place, by which it can be retracted. */
  emit(event: HostEvent): number {
    const length = this.#events.push(event);
    if (length - this.#retracted > HOST_LIMITS.eventsPerBatch) {
      throw new LimitError(
        `The text holds more than ${HOST_LIMITS.eventsPerBatch} events. Send it in pieces of ` +
          'whole lines, as `wakecast send` does.',
      );
    }
    return length - 1;
  }

  at(place: number): HostEvent | undefined {
    return this.#events[place];
  }

  retract(place: number): void {
    this.#events[place] = undefined;
    this.#retracted += 1;
  }

  warn(warning: Warning): void {
    this.#warnings.add(warning);
  }

  /**
   * A name or id that is safe to keep, or undefined if it is empty or too long. V8 makes a
   * substring a view of its parent, so one kept name would otherwise pin megabytes of text.
   */
  keep(part: string): string | undefined {
    if (part.length === 0 || part.length > HOST_LIMITS.nameLength) return undefined;
    let copy = this.#interned.get(part);
    if (copy === undefined) {
      // Slicing a concatenation first flattens it into a string of its own.
      copy = (' ' + part).slice(1);
      if (this.#interned.size === MAX_INTERNED) this.#interned.clear();
      this.#interned.set(copy, copy);
    }
    return copy;
  }

  /** The interrupts so far, by which a last line that may be cut off is judged. */
  get irqs(): IrqEvent[] {
    return this.#events.filter((event) => event?.type === 'irq');
  }

  get events(): HostEvent[] {
    return this.#events.filter((event) => event !== undefined);
  }

  get warnings(): string[] {
    return [...this.#warnings].map((warning) => WARNINGS[warning]);
  }
}
