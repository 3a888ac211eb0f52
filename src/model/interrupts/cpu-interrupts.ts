import { type Expected, type IrqDetail, causeOfIrq } from '../answers.ts';
import type { ColumnCursor } from '../columns.ts';
import type { IrqColumns, IrqEvent, IrqKind } from '../events.ts';
import type { Gaps, Span } from '../gaps/observed-time.ts';
import { plainCopy } from '../plain-copy.ts';
import type {
  HistoryPredictor,
  IncrementalPredictor,
  Prediction,
} from '../predictors/predictor.ts';
import { type ModelName, PREDICTORS } from '../predictors/registry.ts';
import { type Sliced, mapSliced } from '../sliced.ts';
import { type Time, addNs, compareTimes, formatTime, nsBetween } from '../time.ts';
import {
  type IrqComponent,
  componentsAt,
  componentsInWindows,
  componentsOf,
  totalRate,
} from './components.ts';
import { MAX_SEPARATE_IRQS, WARM_UP_INTERRUPTS } from './constants.ts';
import { InterruptHistory, type SavedHistory } from './history.ts';
import { IrqState, type SavedIrqState } from './irq-state.ts';
import { IrqTable } from './irq-table.ts';
import { patternOf } from './pattern.ts';
import { type CountsAtGap, countAtGap, rateAcrossGaps } from './rates-across-gaps.ts';
import type { IntervalSeries } from './series.ts';

interface IrqLabel {
  irq: number;
  name?: string;
}

export type LabelledComponent = IrqLabel & IrqComponent & { kind: IrqKind };
type RecentInterrupt = IrqLabel & { ts: Time; kind: IrqKind };

export interface SavedCpuInterrupts {
  /** In the order of their slots. */
  irqStates: SavedIrqState[];
  history: SavedHistory;
  atGap?: CountsAtGap;
}

/** The numbered interrupts of one CPU: it records them, and puts questions to the predictors. */
export class CpuInterrupts {
  #table = new IrqTable();
  #atGap: CountsAtGap | null = null;
  /** A history predictor's last answer, which holds until an interrupt comes or `now` changes. */
  #cached: { predictor: HistoryPredictor; now: Time; next: Expected | null } | null = null;

  static load({ irqStates, history, atGap }: SavedCpuInterrupts): CpuInterrupts {
    const cpu = new CpuInterrupts();
    const states = irqStates.map((saved, slot) => IrqState.load(saved, slot));
    cpu.#table = new IrqTable(states, InterruptHistory.load(history));
    cpu.#atGap = plainCopy(atGap) ?? null;
    return cpu;
  }

  save(): SavedCpuInterrupts {
    return {
      irqStates: this.#table.all().map((state) => state.save()),
      history: this.#table.history.save(),
      ...(this.#atGap && { atGap: structuredClone(this.#atGap) }),
    };
  }

  /** The number of irqs. */
  get size(): number {
    return this.#table.size;
  }

  /** The time of the last interrupt, if a prediction made then is a fair test. Otherwise null. */
  get scorableFrom(): Time | null {
    const { history } = this.#table;
    return history.isUnbrokenAfter(WARM_UP_INTERRUPTS) ? history.lastAt : null;
  }

  /** How many interrupts are listed from before an interval that was too long to learn. */
  get earlierCount(): number {
    return this.#table.history.earlierCount;
  }

  get lastAt(): Time {
    return this.#table.history.lastAt;
  }

  hasKind(kind: IrqKind): boolean {
    return this.#table.all().some((state) => state.kind === kind);
  }

  has(irq: number): boolean {
    return this.#table.has(irq);
  }

  nameOf(irq: number): string | undefined {
    return this.#table.nameOf(irq);
  }

  /** Interrupts must come in time order. */
  record(event: IrqEvent): void {
    this.#table.record(event);
    this.#cached = null;
  }

  /** The same for its part of the columns, up to the index `end`. Returns the time of the last. */
  recordColumns(columns: IrqColumns, cursor: ColumnCursor, end: number): Time {
    this.#table.recordColumns(columns, cursor, end);
    this.#cached = null;
    return this.#table.history.lastAt;
  }

  /** Events were lost here, so no interval that spans this point is learned. */
  markLost(): void {
    this.#table.markLost();
  }

  /** The CPU was not watched during `gap`, which is the latest of `gaps`. */
  markGap(gap: Span, startedAt: Time, gaps: Gaps): void {
    this.#atGap = countAtGap(this.#atGap, this.#table.all(), gap, startedAt, gaps);
  }

  forget(irq: number): boolean {
    this.#cached = null;
    const slot = this.#table.all().findIndex((state) => state.irq === irq);
    if (slot >= 0) this.#atGap?.counts.splice(slot, 1);
    return this.#table.forget(irq);
  }

  /** The next interrupt, given that none has come up to `now`. */
  predict(model: ModelName, now: Time): Expected | null {
    const predictor = PREDICTORS[model];
    if (predictor.kind === 'incremental') return earliestBy(predictor, this.#table.all(), now);
    if (this.#cached?.predictor !== predictor || compareTimes(this.#cached.now, now) !== 0) {
      const cpu = this.#table.history.series(now);
      const irqs = this.#latestIrqs().map((state) => state.series(cpu, now));
      this.#cached = { predictor, now, next: this.#expected(predictor.predict(cpu, irqs), now) };
    }
    return this.#cached.next;
  }

  /**
   * The same when nothing is known of the `afterNs` before `now`. The kernel's predictors give one
   * interval for each irq, which is taken to have repeated. One that was overdue before then has stopped.
   */
  predictRepeating(
    predictor: IncrementalPredictor,
    now: Time,
    afterNs: number,
    irq?: number,
  ): Expected | null {
    let first: Expected | null = null;
    for (const state of this.#statesOf(irq)) {
      const intervalNs = state.waitNs(predictor, state.lastAt);
      const elapsedNs = nsBetween(state.lastAt, now);
      if (!intervalNs || elapsedNs - afterNs > 2 * intervalNs) continue;
      const inNs = Math.round(
        Math.max(1, Math.ceil(elapsedNs / intervalNs)) * intervalNs - elapsedNs,
      );
      if (!first || inNs < first.inNs) first = expectedOf(state, now, inNs);
    }
    return first;
  }

  /** Oldest first. The last 32 are always kept. */
  recent(count: number): RecentInterrupt[] {
    return this.#table.history.recent(count).map(({ ts, slot }) => {
      const state = this.#table.all()[slot]!;
      return { ...labelOf(state), kind: state.kind, ts };
    });
  }

  /** Each irq, with its next interrupt as predicted from that irq alone. */
  describe(now: Time, model: ModelName): Sliced<Omit<IrqDetail, 'cpu' | 'movable'>[]> {
    const predictor = PREDICTORS[model];
    return mapSliced(this.#seriesByIrq(now), ([state, series]) => ({
      ...labelOf(state),
      kind: state.kind,
      count: state.count,
      ratePerSecond: totalRate(this.#componentsOf(state, series, now)),
      lastAt: formatTime(state.lastAt),
      pattern: patternOf(series),
      next:
        predictor.kind === 'incremental'
          ? earliestBy(predictor, [state], now)
          : this.#expected(predictor.predict(series, [series]), now),
    }));
  }

  /** The intervals of the whole CPU, or of one of its irqs. */
  series(now: Time, irq?: number): IntervalSeries {
    const cpu = this.#table.history.series(now);
    return irq === undefined ? cpu : this.#statesOf(irq)[0]!.series(cpu, now);
  }

  /** For forecasts: the components of every irq, or of one. */
  components(now: Time, irq?: number): LabelledComponent[] {
    const all: LabelledComponent[] = [];
    for (const [state, series] of this.#seriesByIrq(now, irq)) {
      const components = this.#componentsOf(state, series, now);
      for (const component of components) all.push(labelComponent(state, component));
    }
    return all;
  }

  #componentsOf(state: IrqState, series: IntervalSeries, now: Time): IrqComponent[] {
    const acrossGaps = rateAcrossGaps(this.#atGap, state, now);
    if (acrossGaps !== null && this.#atGap?.isInWindows)
      return componentsInWindows(series, acrossGaps);
    const rate = acrossGaps ?? state.resumedRate(now);
    return rate === null
      ? componentsOf(series, state.longRunRate(now))
      : componentsAt(series, rate);
  }

  #latestIrqs(): readonly IrqState[] {
    const all = this.#table.all();
    if (all.length <= MAX_SEPARATE_IRQS) return all;
    return all.toSorted((a, b) => compareTimes(b.lastAt, a.lastAt)).slice(0, MAX_SEPARATE_IRQS);
  }

  #statesOf(irq: number | undefined): readonly IrqState[] {
    const all = this.#table.all();
    return irq === undefined ? all : all.filter((state) => state.irq === irq);
  }

  #seriesByIrq(now: Time, irq?: number): [IrqState, IntervalSeries][] {
    const cpu = this.#table.history.series(now);
    return this.#statesOf(irq).map((state) => [state, state.series(cpu, now)]);
  }

  #expected(prediction: Prediction | null, now: Time): Expected | null {
    if (!prediction) return null;
    const next = expectedOf(this.#table.all()[prediction.slot]!, now, prediction.waitNs);
    next.earliest = formatTime(addNs(now, prediction.earliestNs));
    next.latest = formatTime(addNs(now, prediction.latestNs));
    next.confidence = prediction.confidence;
    return next;
  }
}

/** The earliest interrupt that the irqs' estimators expect, or `now` if that has passed. */
function earliestBy(predictor: IncrementalPredictor, irqs: readonly IrqState[], now: Time) {
  let first: IrqState | null = null;
  let firstNs = Infinity;
  for (const state of irqs) {
    const waitNs = state.waitNs(predictor, now);
    if (waitNs === null || waitNs >= firstNs) continue;
    first = state;
    firstNs = waitNs;
  }
  return first && expectedOf(first, now, Math.max(0, firstNs));
}

function expectedOf({ irq, name, kind }: IrqState, now: Time, inNs: number): Expected {
  const next: Expected = { cause: causeOfIrq(kind), at: formatTime(addNs(now, inNs)), inNs, irq };
  if (name !== undefined) next.name = name;
  return next;
}

/** Field by field: with spreads, this took longer than finding the component. */
function labelComponent({ irq, name, kind }: IrqState, component: IrqComponent): LabelledComponent {
  const { ratePerSecond, nextInNs, periodNs, jitterNs, periods } = component;
  const labelled: LabelledComponent = {
    irq,
    kind,
    ratePerSecond,
    nextInNs,
    periodNs,
    jitterNs,
    periods,
  };
  if (name !== undefined) labelled.name = name;
  return labelled;
}

function labelOf({ irq, name }: IrqState): IrqLabel {
  return name === undefined ? { irq } : { irq, name };
}
