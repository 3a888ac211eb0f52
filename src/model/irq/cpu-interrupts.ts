import type { Expected, IrqDetail } from '../answers.ts';
import type { ModelName } from '../predictors/registry.ts';
import type { Run } from '../columns.ts';
import type { IrqColumns, IrqEvent, IrqKind } from '../events.ts';
import { causeOfIrq } from '../label.ts';
import { type Time, addNs, compareTimes, formatTime } from '../time.ts';
import { predictAdaptive } from './adaptive.ts';
import { History, type SavedHistory } from './history.ts';
import { patternOf } from './pattern.ts';
import { type Rhythm, rateOfAll, rhythmsOf } from './rhythms.ts';
import { type SavedSource, Source } from './source.ts';
import { Sources } from './sources.ts';
import type { Track } from './track.ts';
import type { Verdict } from './verdict.ts';

/** Only the irqs that fired last are timed apart, which bounds the work of an answer. */
const MOST_RACERS = 16;
/** With fewer interrupts, the kernel's model may not have begun to answer. */
const WARM_AFTER = 16;

interface IrqLabel {
  irq: number;
  name?: string;
}

export type IrqExpectation = IrqLabel & Rhythm & { kind: IrqKind };
export type RecentInterrupt = IrqLabel & { ts: Time; kind: IrqKind };

/** A stored format. It holds what happened, and nothing that the adaptive model made of it. */
export interface SavedInterrupts {
  /** In the order of their slots. */
  sources: SavedSource[];
  history: SavedHistory;
}

/** Both interrupt models for one CPU. Recording only keeps history; the thinking is in queries. */
export class CpuInterrupts {
  #sources = new Sources();
  #cached: { now: Time; next: Expected | null } | null = null;

  static load({ sources, history }: SavedInterrupts): CpuInterrupts {
    const cpu = new CpuInterrupts();
    const list = sources.map((source, slot) => Source.load(source, slot));
    cpu.#sources = new Sources(list, History.load(history));
    return cpu;
  }

  save(): SavedInterrupts {
    return {
      sources: this.#sources.all().map((source) => source.save()),
      history: this.#sources.history.save(),
    };
  }

  get size(): number {
    return this.#sources.size;
  }

  /** The time of the last interrupt, if a prediction made then is a fair test of the models. */
  get warmSince(): Time | null {
    const { history } = this.#sources;
    return history.isUnbrokenAfter(WARM_AFTER) ? history.lastAt : null;
  }

  has(irq: number): boolean {
    return this.#sources.has(irq);
  }

  /** Interrupts come in time order. */
  record(event: IrqEvent): void {
    this.#sources.record(event);
    this.#cached = null;
  }

  /** The same for a run, which moves on to `end`. Returns the time of the last. */
  recordRun(columns: IrqColumns, run: Run, end: number): Time {
    this.#sources.recordRun(columns, run, end);
    this.#cached = null;
    return this.#sources.history.lastAt;
  }

  /** Events were dropped, so no gap that spans this moment is learned. */
  markLost(): void {
    this.#sources.markLost();
  }

  forget(irq: number): boolean {
    this.#cached = null;
    return this.#sources.forget(irq);
  }

  /** The next interrupt, given that none has come up to `now`. */
  predict(model: ModelName, now: Time): Expected | null {
    if (model === 'kernel') return kernelNext(this.#sources.all(), now);
    if (!this.#cached || compareTimes(this.#cached.now, now) !== 0) {
      const cpu = this.#sources.history.track(now);
      const irqs = this.#racers().map((source) => source.track(cpu, now));
      this.#cached = { now, next: this.#expected(predictAdaptive(cpu, irqs), now) };
    }
    return this.#cached.next;
  }

  /** Oldest first. The last 32 are always kept. */
  recent(count: number): RecentInterrupt[] {
    return this.#sources.history.recent(count).map(({ ts, slot }) => {
      const source = this.#sources.all()[slot]!;
      return { ...labelOf(source), kind: source.kind, ts };
    });
  }

  describe(now: Time, model: ModelName): Omit<IrqDetail, 'cpu'>[] {
    return this.#tracks(now).map(([source, track]) => ({
      ...labelOf(source),
      kind: source.kind,
      count: source.count,
      ratePerSecond: rateOfAll(rhythmsOf(track, source.longRunRate(now))),
      lastAt: formatTime(source.lastAt),
      pattern: patternOf(track),
      next:
        model === 'kernel'
          ? kernelNext([source], now)
          : this.#expected(predictAdaptive(track, [track]), now),
    }));
  }

  /** For forecasts. An irq has one entry for each part of it that keeps its own time. */
  expect(now: Time): IrqExpectation[] {
    const expected: IrqExpectation[] = [];
    for (const [source, track] of this.#tracks(now)) {
      const rhythms = rhythmsOf(track, source.longRunRate(now));
      for (const rhythm of rhythms) expected.push(expectationOf(source, rhythm));
    }
    return expected;
  }

  #racers(): readonly Source[] {
    const all = this.#sources.all();
    if (all.length <= MOST_RACERS) return all;
    return all.toSorted((a, b) => compareTimes(b.lastAt, a.lastAt)).slice(0, MOST_RACERS);
  }

  #tracks(now: Time): [Source, Track][] {
    const cpu = this.#sources.history.track(now);
    return this.#sources.all().map((source) => [source, source.track(cpu, now)]);
  }

  #expected(verdict: Verdict | null, now: Time): Expected | null {
    if (!verdict) return null;
    const next = expectedOf(this.#sources.all()[verdict.slot]!, now, verdict.waitNs);
    next.earliest = formatTime(addNs(now, verdict.earliestNs));
    next.latest = formatTime(addNs(now, verdict.latestNs));
    next.confidence = verdict.confidence;
    return next;
  }
}

function kernelNext(sources: readonly Source[], now: Time): Expected | null {
  let first: Source | null = null;
  let firstNs = Infinity;
  for (const source of sources) {
    const waitNs = source.kernelWaitNs(now);
    if (waitNs === null || waitNs >= firstNs) continue;
    first = source;
    firstNs = waitNs;
  }
  return first && expectedOf(first, now, firstNs);
}

function expectedOf({ irq, name, kind }: Source, now: Time, inNs: number): Expected {
  const next: Expected = { cause: causeOfIrq(kind), at: formatTime(addNs(now, inNs)), inNs, irq };
  if (name !== undefined) next.name = name;
  return next;
}

/** Field by field: with spreads, this took longer than finding the rhythm. */
function expectationOf({ irq, name, kind }: Source, rhythm: Rhythm): IrqExpectation {
  const { ratePerSecond, nextInNs, periodNs, confidence } = rhythm;
  const expected: IrqExpectation = { irq, kind, ratePerSecond, nextInNs, periodNs, confidence };
  if (name !== undefined) expected.name = name;
  return expected;
}

function labelOf({ irq, name }: Source): IrqLabel {
  return name === undefined ? { irq } : { irq, name };
}
