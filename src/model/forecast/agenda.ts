/** The steps that a simulation has yet to take, in order of time. */
import { Heap } from '../heap.ts';
import type { WorkLimit } from './dues.ts';

/** At one moment, CPUs wake first, and then see to what is left and go back to sleep. */
const PHASES = { waking: 0, settling: 1 };

interface Step {
  atNs: number;
  phase: number;
  order: number;
  run(): void;
}

const BY_TURN = {
  isBefore: (a: Step, b: Step) => (a.atNs - b.atNs || a.phase - b.phase || a.order - b.order) < 0,
};

export class Agenda {
  nowNs = 0;
  readonly #steps = new Heap(BY_TURN);
  #added = 0;

  at(atNs: number, phase: keyof typeof PHASES, run: () => void): void {
    this.#steps.add({ atNs, phase: PHASES[phase], order: this.#added++, run });
  }

  /** Returns how far it got. */
  run(horizonNs: number, limit: WorkLimit): number {
    let taken = 0;
    for (let step; (step = this.#steps.remove()) && step.atNs <= horizonNs;) {
      if (++taken > limit(step.atNs)) return step.atNs;
      this.nowNs = step.atNs;
      step.run();
    }
    return horizonNs;
  }
}
