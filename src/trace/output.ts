import type { HostEvent, IrqEvent } from '../model/events.ts';
import { HOST_LIMITS, LimitError } from '../model/limits.ts';

/** Every warning that reading a trace can give. `docs/traces.md` lists them. */
export const WARNINGS = {
  noUsefulEvents:
    'The trace has none of the events that wakecast uses. Record irq:irq_handler_entry, ' +
    'power:cpu_idle and the timer events.',
  truncatedLine: 'The last line was left out: it has no line break, and seems to be cut off.',
  unknownHz:
    'Wheel timers are waiting for the tick rate (HZ), which the trace has not shown yet. Send ' +
    "more of the trace, or give the host's hz setting.",
  otherHz: "The host's hz setting is used, but the trace shows another tick rate. Check CONFIG_HZ.",
  misprintedFlags:
    'perf script and trace-cmd report print flags=D|P|I whatever the real flags of a wheel timer, ' +
    "so the kind of these timers is unknown. A trace.dat, and the kernel's own trace file, have the real flags.",
  hiddenIds:
    'Timer ids are hidden, as in (____ptrval____), so cancelled timers cannot be recognised and ' +
    'forecasts may run high. Set the tracefs option hash-ptr to 0, or record later after boot.',
  unknownClock:
    "Some highres timers were left out: they run on another clock than the trace's, such as the " +
    'wall clock, and no hrtimer_expire_entry has shown its offset yet.',
  ambiguousClock:
    'Some highres timers may be misplaced: their expiries fit both the monotonic clock and boot ' +
    'time, or both the wall clock and TAI. Each is placed rightly once it has expired and is armed again.',
  bareExpiries:
    'Some highres timers were left out or never end: hrtimer_expire_entry has no id and no now=, as ' +
    "in Perfetto's text, and no hrtimer_start and hrtimer_cancel make up for it. Record all three.",
  overwritten:
    "The kernel's ring buffer was full and overwrote its oldest events, so each CPU counts only from " +
    'its first record. Raise buffer_size_kb, or record for a shorter time.',
  roundedTimes:
    'Some rows were left out because a spreadsheet has rounded their ts, as in 7.7E+11. Send the ' +
    'original file, or format the column as text.',
} as const;

/**
 * Collects the events and warnings of one piece of a trace. Events keep the order in which they
 * were emitted, and each warning is given once.
 */
export class TraceOutput {
  /** A retracted event leaves `undefined` behind, so that the indexes of later ones stay valid. */
  readonly #events: (HostEvent | undefined)[] = [];
  readonly #warnings = new Set<keyof typeof WARNINGS>();
  /** By index, the event that was inserted before that one. */
  readonly #inserted = new Map<number, HostEvent>();
  /** How many events there are, with the inserted ones and without the retracted ones. */
  #count = 0;

  /** Returns the event's index, for `at` and `retract`. Throws `LimitError` once a batch is full. */
  emit(event: HostEvent): number {
    this.#countOne();
    return this.#events.push(event) - 1;
  }

  /** Puts an event before the one at `index`, and leaves every index as it is. */
  insert(index: number, event: HostEvent): void {
    this.#inserted.set(index, event);
    this.#countOne();
  }

  /** The index of the next event. */
  get length(): number {
    return this.#events.length;
  }

  at(index: number): HostEvent | undefined {
    return this.#events[index];
  }

  /** Takes back an event that a later record has shown to be false. */
  retract(index: number): void {
    this.#events[index] = undefined;
    this.#count -= 1;
  }

  warn(warning: keyof typeof WARNINGS): void {
    this.#warnings.add(warning);
  }

  /** Takes back a warning that a later record has shown to be false. */
  withdraw(warning: keyof typeof WARNINGS): void {
    this.#warnings.delete(warning);
  }

  /** The interrupts so far. A last line is compared with them to tell whether it is truncated. */
  get irqs(): IrqEvent[] {
    return this.#events.filter((event) => event?.type === 'irq');
  }

  get events(): HostEvent[] {
    let events = this.#events;
    for (const [index, event] of [...this.#inserted].reverse()) {
      events = events.toSpliced(index, 0, event);
    }
    return events.filter((event) => event !== undefined);
  }

  get warnings(): string[] {
    return [...this.#warnings].map((warning) => WARNINGS[warning]);
  }

  #countOne(): void {
    if (++this.#count > HOST_LIMITS.eventsPerBatch) {
      throw new LimitError(
        `The text holds more than ${HOST_LIMITS.eventsPerBatch} events. Send it in pieces of ` +
          'whole lines, as `wakecast send` does.',
      );
    }
  }
}
