import type { HostEvent, IrqEvent } from '../model/events.ts';
import { HOST_LIMITS, LimitError } from '../model/limits.ts';

/** Every warning that reading a trace can give. `docs/traces.md` lists them. */
const WARNINGS = {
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
    "so the kind of these timers is unknown. The kernel's own trace file has the real flags.",
  hiddenIds:
    'Timer ids are hidden, as in (____ptrval____), so cancelled timers cannot be recognised and ' +
    'forecasts may run high. Set the tracefs option hash-ptr to 0, or record later after boot.',
  unknownClock:
    "Some highres timers were left out: they run on another clock than the trace's, such as the " +
    'wall clock, and no hrtimer_expire_entry has shown its offset yet.',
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
  #retracted = 0;

  /** Returns the event's index, for `at` and `retract`. Throws `LimitError` once a batch is full. */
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

  at(index: number): HostEvent | undefined {
    return this.#events[index];
  }

  /** Takes back an event that a later record has shown to be false. */
  retract(index: number): void {
    this.#events[index] = undefined;
    this.#retracted += 1;
  }

  warn(warning: keyof typeof WARNINGS): void {
    this.#warnings.add(warning);
  }

  /** The interrupts so far. A last line is compared with them to tell whether it is truncated. */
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
