import type { Expected, IrqDetail, ModelName } from '../answers.ts';
import type { IrqEvent, IrqKind } from '../events.ts';
import { addNs, formatTime, NS_PER_S, nsBetween, type Time } from '../time.ts';
import { KERNEL_STALE_NS, KernelTimings, type SavedTimings } from './kernel-timings.ts';

export interface IrqExpectation {
  irq: number;
  name?: string;
  kind: IrqKind;
  ratePerSecond: number;
  nextInNs: number | null;
  periodNs: number | null;
  confidence: number;
}

export interface RecentInterrupt {
  irq: number;
  ts: Time;
  name?: string;
  kind: IrqKind;
}

interface Source {
  irq: number;
  name?: string;
  kind: IrqKind;
  count: number;
  last: Time;
  gapNs: number | null;
  hole: boolean;
  timings: KernelTimings;
}

export interface SavedInterrupts {
  sources: (Omit<Source, 'timings'> & { timings: SavedTimings })[];
  recent: RecentInterrupt[];
}

/** Both interrupt models for one CPU. */
export class CpuInterrupts {
  readonly tally: Record<ModelName, { samples: number; hits: number }> = {
    adaptive: { samples: 0, hits: 0 },
    kernel: { samples: 0, hits: 0 },
  };
  readonly #sources = new Map<number, Source>();
  #recent: RecentInterrupt[] = [];

  static load(saved: SavedInterrupts): CpuInterrupts {
    const cpu = new CpuInterrupts();
    for (const source of saved.sources) {
      cpu.#sources.set(source.irq, { ...source, timings: KernelTimings.load(source.timings) });
    }
    cpu.#recent = [...saved.recent];
    return cpu;
  }

  save(): SavedInterrupts {
    const sources = [...this.#sources.values()].map((s) => ({ ...s, timings: s.timings.save() }));
    return { sources, recent: [...this.#recent] };
  }

  get size(): number {
    return this.#sources.size;
  }

  has(irq: number): boolean {
    return this.#sources.has(irq);
  }

  record({ irq, ts, kind, name }: IrqEvent): void {
    let source = this.#sources.get(irq);
    if (!source) {
      const timings = new KernelTimings();
      source = { irq, kind, count: 0, last: ts, gapNs: null, hole: true, timings };
      this.#sources.set(irq, source);
    }
    if (!source.hole) {
      source.gapNs = nsBetween(source.last, ts);
      if (kind === 'device') source.timings.learn(source.gapNs);
    }
    if (name !== undefined) source.name = name;
    source.kind = kind;
    source.count++;
    source.last = ts;
    source.hole = false;
    if (this.#recent.push({ ...label(source), kind, ts }) > 32) this.#recent.shift();
  }

  markLost(): void {
    for (const source of this.#sources.values()) source.hole = true;
  }

  forget(irq: number): boolean {
    this.#recent = this.#recent.filter((event) => event.irq !== irq);
    return this.#sources.delete(irq);
  }

  predict(model: ModelName, now: Time): Expected | null {
    let first: Expected | null = null;
    for (const source of this.#sources.values()) {
      const next = nextOf(source, now, model);
      if (next && (!first || next.inNs < first.inNs)) first = next;
    }
    return first;
  }

  recent(count: number): RecentInterrupt[] {
    return this.#recent.slice(Math.max(0, this.#recent.length - count));
  }

  describe(now: Time, model: ModelName): Omit<IrqDetail, 'cpu'>[] {
    return [...this.#sources.values()].map((source) => ({
      ...label(source),
      kind: source.kind,
      count: source.count,
      ratePerSecond: rateOf(source, now),
      lastAt: formatTime(source.last),
      pattern: { kind: 'learning' },
      next: nextOf(source, now, model),
    }));
  }

  expect(now: Time): IrqExpectation[] {
    return [...this.#sources.values()].map((source) => ({
      ...label(source),
      kind: source.kind,
      ratePerSecond: rateOf(source, now),
      nextInNs: nextOf(source, now, 'adaptive')?.inNs ?? null,
      periodNs: null,
      confidence: 0.5,
    }));
  }
}

function label({ irq, name }: Source): { irq: number; name?: string } {
  return name === undefined ? { irq } : { irq, name };
}

function rateOf({ gapNs, last }: Source, now: Time): number {
  return gapNs === null ? 0 : NS_PER_S / Math.max(gapNs, nsBetween(last, now), 1);
}

function nextOf(source: Source, now: Time, model: ModelName): Expected | null {
  const silentNs = nsBetween(source.last, now);
  const gapNs = model === 'kernel' ? source.timings.nextIntervalNs() : source.gapNs;
  if (gapNs === null || silentNs >= (model === 'kernel' ? KERNEL_STALE_NS : 8 * gapNs)) return null;
  const inNs = model === 'kernel' ? Math.max(0, gapNs - silentNs) : gapNs - (silentNs % gapNs);
  const at = formatTime(addNs(now, inNs));
  const next: Expected = { cause: 'irq', at, inNs, ...label(source) };
  return model === 'kernel' ? next : { ...next, earliest: at, latest: at, confidence: 0.5 };
}
