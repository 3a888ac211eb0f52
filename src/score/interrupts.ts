/** Scores next-interrupt predictions: after each interrupt, every model is asked for the next. */
import { labelled } from '../model/answers.ts';
import type { HostEvent, IrqEvent } from '../model/events.ts';
import { CpuInterrupts } from '../model/interrupts/cpu-interrupts.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { DEFAULT_MODEL, perModel } from '../model/predictors/registry.ts';
import { type Time, isBefore, nsBetween } from '../model/time.ts';
import { Baselines } from './baselines.ts';
import { type Predictions, HitCounts, type Scores, statedBy } from './hit-counts.ts';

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
  /** Null before the first interrupt and after a gap, where the real wait is not known. */
  predictions: Predictions | null;
}

export class InterruptScorer {
  readonly #cpus = new Map<number, ScoredCpu>();
  readonly #irqs = new Map<number, { name?: string; counts: HitCounts }>();
  readonly #all = new HitCounts();
  #pairs = 0;
  #interrupts = 0;
  #skipped = 0;

  /** Takes events in trace order. Only numbered interrupts and gaps matter. */
  add(event: HostEvent): void {
    if (event.type === 'irq') this.#addInterrupt(event);
    const cpu = event.type === 'lost' && this.#cpus.get(event.cpu);
    if (cpu) {
      cpu.interrupts.markLost();
      cpu.predictions = null;
    }
  }

  result(): InterruptScore {
    const irqs = [...this.#irqs]
      .map(([irq, { name, counts }]) => ({ irq, ...labelled(name), ...counts.result() }))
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
    if (cpu.predictions) {
      const realNs = nsBetween(cpu.lastAt, event.ts);
      this.#all.add(cpu.predictions, realNs);
      this.#countsOf(event).add(cpu.predictions, realNs);
      cpu.baselines.learn(realNs);
    }
    // The kernel's models learn only device interrupts, and all must be scored on the same ones.
    cpu.interrupts.record({ ...event, kind: 'device' });
    cpu.lastAt = event.ts;
    cpu.predictions = predictionsOf(cpu);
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
        predictions: null,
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

  #countsOf({ irq, name }: IrqEvent): HitCounts {
    const entry = this.#irqs.get(irq) ?? { counts: new HitCounts() };
    this.#irqs.set(irq, entry);
    if (name !== undefined) entry.name = name;
    return entry.counts;
  }
}

function predictionsOf({ interrupts, baselines, lastAt }: ScoredCpu): Predictions {
  // The default model keeps its answer, so asking it twice costs nothing.
  const waitsNs = perModel((model) => interrupts.predict(model, lastAt)?.inNs ?? null);
  const next = interrupts.predict(DEFAULT_MODEL, lastAt);
  return {
    waitsNs: { ...waitsNs, last: baselines.last(), menu: baselines.menu() },
    stated: next && statedBy(next, lastAt),
  };
}
