/** The queue of a discrete-event simulation: the steps that it has yet to take, in time order. */
import { Heap } from '../../heap.ts';
import type { Sliced } from '../../sliced.ts';

/** How many steps may be spent before reaching a given time. */
export type WorkLimit = (atNs: number) => number;

const STEPS_BETWEEN_PAUSES = 64;

/** Within one instant, CPUs wake first. Then they run what is left, and go back to sleep. */
const PHASES = { wake: 0, afterWake: 1 };

interface ScheduledEvent {
  atNs: number;
  phase: number;
  /** Ties keep the order in which they were scheduled. */
  order: number;
  run(): void;
}

const IN_ORDER = {
  isBefore: (a: ScheduledEvent, b: ScheduledEvent) =>
    (a.atNs - b.atNs || a.phase - b.phase || a.order - b.order) < 0,
};

export class EventQueue {
  nowNs = 0;
  readonly #events = new Heap(IN_ORDER);
  #added = 0;

  at(atNs: number, phase: keyof typeof PHASES, run: () => void): void {
    this.#events.add({ atNs, phase: PHASES[phase], order: this.#added++, run });
  }

  /** Runs the events up to the horizon or the work limit, and returns the time that it reached. */
  *run(horizonNs: number, limit: WorkLimit): Sliced<number> {
    let steps = 0;
    for (let event; (event = this.#events.remove()) && event.atNs <= horizonNs;) {
      if (++steps > limit(event.atNs)) return event.atNs;
      this.nowNs = event.atNs;
      event.run();
      if (steps % STEPS_BETWEEN_PAUSES === 0) yield;
    }
    return horizonNs;
  }
}
