import type { HostEvent, IrqEvent } from '../model/events.ts';
import { HOST_LIMITS, LimitError } from '../model/limits.ts';
import { WARNINGS, type Warning } from './warnings.ts';

/** Collects the events and warnings of one text. */
export class TraceOutput {
  readonly #events: (HostEvent | undefined)[] = [];
  readonly #warnings = new Set<Warning>();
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
