/** Scores next-interrupt predictions: after each interrupt, every model is asked for the next. */
import type { Expected } from '../model/answers.ts';
import type { HostEvent, IrqEvent } from '../model/events.ts';
import { CpuInterrupts } from '../model/irq/cpu-interrupts.ts';
import { labelled } from '../model/label.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { type Time, isBefore, nsBetween, parseTime } from '../model/time.ts';
import { Baselines } from './baselines.ts';
import { type Guesses, InterruptTally, type Scores } from './interrupts-tally.ts';

export { PREDICTORS } from './interrupts-tally.ts';
export type { Fifth, Outcomes, Predictor, Scores } from './interrupts-tally.ts';

/** The predictions whose outcome was this irq, on any CPU. */
export interface IrqScore extends Scores {
  irq: number;
  name?: string;
}

export interface InterruptScore extends Scores {
  /** Interrupts taken in, and those left out as late or past a host's limits. */
  interrupts: number;
  skipped: number;
  /** The busiest first. */
  irqs: IrqScore[];
}

interface ScoredCpu {
  readonly interrupts: CpuInterrupts;
  readonly baselines: Baselines;
  lastAt: Time;
  /** Null before the first interrupt and after a hole, where the real wait is not known. */
  guesses: Guesses | null;
}

export class InterruptScorer {
  readonly #cpus = new Map<number, ScoredCpu>();
  readonly #irqs = new Map<number, { name?: string; tally: InterruptTally }>();
  readonly #all = new InterruptTally();
  #pairs = 0;
  #interrupts = 0;
  #skipped = 0;

  /** Takes events in trace order. Only numbered interrupts and holes matter. */
  add(event: HostEvent): void {
    if (event.type === 'irq') this.#addInterrupt(event);
    const holed = event.type === 'lost' && this.#cpus.get(event.cpu);
    if (holed) {
      holed.interrupts.markLost();
      holed.guesses = null;
    }
  }

  result(): InterruptScore {
    const irqs = [...this.#irqs]
      .map(([irq, { name, tally }]) => ({ irq, ...labelled(name), ...tally.result() }))
      .sort((a, b) => b.samples - a.samples || a.irq - b.irq);
    return { interrupts: this.#interrupts, skipped: this.#skipped, ...this.#all.result(), irqs };
  }

  #addInterrupt(event: IrqEvent): void {
    const cpu = this.#admit(event);
    if (!cpu) {
      this.#skipped++;
      return;
    }
    this.#interrupts++;
    if (cpu.guesses) {
      const realNs = nsBetween(cpu.lastAt, event.ts);
      this.#all.add(cpu.guesses, realNs);
      this.#tallyOf(event).add(cpu.guesses, realNs);
      cpu.baselines.learn(realNs);
    }
    // The kernel model learns only device interrupts, and all four must face the same ones.
    cpu.interrupts.record({ ...event, kind: 'device' });
    cpu.lastAt = event.ts;
    cpu.guesses = guessesOf(cpu);
  }

  /** The event's CPU, unless the service would not take the event either. */
  #admit({ cpu: number, irq, ts }: IrqEvent): ScoredCpu | null {
    if (number >= HOST_LIMITS.cpus) return null;
    let cpu = this.#cpus.get(number);
    if (!cpu) {
      cpu = {
        interrupts: new CpuInterrupts(),
        baselines: new Baselines(),
        lastAt: ts,
        guesses: null,
      };
      this.#cpus.set(number, cpu);
    }
    if (isBefore(ts, cpu.lastAt)) return null;
    if (cpu.interrupts.has(irq)) return cpu;
    if (this.#pairs >= HOST_LIMITS.irqs || cpu.interrupts.size >= HOST_LIMITS.irqsPerCpu)
      return null;
    this.#pairs++;
    return cpu;
  }

  #tallyOf({ irq, name }: IrqEvent): InterruptTally {
    const entry = this.#irqs.get(irq) ?? { tally: new InterruptTally() };
    this.#irqs.set(irq, entry);
    if (name !== undefined) entry.name = name;
    return entry.tally;
  }
}

function guessesOf({ interrupts, baselines, lastAt }: ScoredCpu): Guesses {
  const adaptive = interrupts.predict('adaptive', lastAt);
  return {
    waitsNs: {
      kernel: interrupts.predict('kernel', lastAt)?.inNs ?? null,
      last: baselines.last(),
      menu: baselines.menu(),
      adaptive: adaptive?.inNs ?? null,
    },
    claim: adaptive && claimOf(adaptive, lastAt),
  };
}

function claimOf({ at, earliest = at, latest = at, confidence = 0 }: Expected, now: Time) {
  const waitNs = (time: string) => nsBetween(now, parseTime(time)!);
  return { earliestNs: waitNs(earliest), latestNs: waitNs(latest), confidence };
}
