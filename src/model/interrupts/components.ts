/** What a forecast needs of one irq: its periodic components, and the rate of the rest. */
import { sumOf } from '../statistics.ts';
import { NS_PER_S } from '../time.ts';
import {
  BURST_RATE_FACTOR,
  MAX_BURST_PERIOD_NS,
  MAX_CYCLE_COMPONENTS,
  MAX_MISSED_PERIODS,
  MIN_PRESENCE,
  MIN_REMAINDER_SHARE,
  PHASE_WINDOW,
  PRESENCE_WINDOW,
} from './constants.ts';
import { cycleOf, recentRate } from './pattern.ts';
import { type PeriodicFit, residualNs } from './periodic-fit.ts';
import { phaseOf, splitPeriodic } from './periodic.ts';
import type { IntervalSeries } from './series.ts';

/** Interrupts at `nextInNs` and every `periodNs` after it. Where both are null, they are random. */
export interface IrqComponent {
  ratePerSecond: number;
  nextInNs: number | null;
  periodNs: number | null;
  /** For a periodic one: the standard deviation of its latest periods, and the periods that it has been seen for. */
  jitterNs: number;
  periods: number;
}

/**
 * One burst can fill a whole series, and a forecast must not go on at that rate. So an irq that is
 * far above its long-run rate keeps only its slow components, and is topped up to that rate.
 */
export function componentsOf(irq: IntervalSeries, longRunRate: number): IrqComponent[] {
  const components = componentsAt(irq);
  if (totalRate(components) <= BURST_RATE_FACTOR * longRunRate) return components;
  const slow = components.filter(({ periodNs }) => (periodNs ?? 0) > MAX_BURST_PERIOD_NS);
  return [...slow, random(Math.max(0, longRunRate - totalRate(slow)))];
}

/** A burst can outlast a short window, so there even a slow pattern must not go far past the known rate. */
export function componentsInWindows(irq: IntervalSeries, knownRate: number): IrqComponent[] {
  const components = componentsAt(irq, knownRate);
  return totalRate(components) > BURST_RATE_FACTOR * knownRate ? [random(knownRate)] : components;
}

export function totalRate(components: readonly IrqComponent[]): number {
  return components.reduce((sum, component) => sum + component.ratePerSecond, 0);
}

/** Their rates add up to about `knownRate`, or without it, to that of the series. */
export function componentsAt(irq: IntervalSeries, knownRate?: number): IrqComponent[] {
  const cycle = cycleComponents(irq);
  // Regular gaps look like the pauses of a cycle, whose rate is then far below the known one.
  const isOfGaps = knownRate !== undefined && BURST_RATE_FACTOR * totalRate(cycle) < knownRate;
  if (cycle.length > 0 && !isOfGaps) return cycle;
  const fitted = splitPeriodic(irq).fits.flatMap((fit) => fitComponent(fit, irq.elapsedNs) ?? []);
  const rate = knownRate ?? recentRate(irq);
  const remainder = fitted.reduce((left, component) => left - component.ratePerSecond, rate);
  if (fitted.length > 0 && remainder < MIN_REMAINDER_SHARE * rate) return fitted;
  return [...fitted, random(remainder)];
}

/** One component for each interrupt of a cycle, or none if the irq is not in one now. */
function cycleComponents(irq: IntervalSeries): IrqComponent[] {
  const cycle = cycleOf(irq, MAX_CYCLE_COMPONENTS);
  if (!cycle || cycle.periodNs === 0) return [];
  const { length, periodNs } = cycle;
  if (irq.elapsedNs > (MAX_MISSED_PERIODS + 1) * periodNs) return [];
  const periods = Math.max(1, Math.floor(irq.intervalsNs.length / length));
  const jitterNs = deviationOf(
    Math.min(periods, PHASE_WINDOW),
    (i) => sumOf(irq.intervalsNs, i * length, length) - periodNs,
  );
  const components: IrqComponent[] = [];
  for (let ago = 0, ageNs = irq.elapsedNs; ago < length; ageNs += irq.intervalsNs[ago++]!) {
    if (Number.isNaN(ageNs)) return [];
    const ahead = Math.max(1, Math.ceil(ageNs / periodNs));
    components.push(periodic(ahead * periodNs - ageNs, periodNs, jitterNs, periods));
  }
  return components;
}

/** Null for a fit that skips too many periods to be counted on, or that seems to have stopped. */
function fitComponent(fit: PeriodicFit, elapsedNs: number): IrqComponent | null {
  const intervals = Math.min(fit.periodsAgo.length - 1, PRESENCE_WINDOW);
  const presence = intervals / fit.periodsAgo[intervals]!;
  const { ageNs, periodsAhead } = phaseOf(fit, elapsedNs);
  if (presence < MIN_PRESENCE || periodsAhead > MAX_MISSED_PERIODS + 1) return null;
  const jitterNs = deviationOf(intervals, (i) => residualNs(fit, i + 1));
  const nextInNs = Math.max(0, periodsAhead * fit.periodNs - ageNs);
  return periodic(nextInNs, fit.periodNs, jitterNs, fit.periodsAgo.at(-1)!);
}

/** The root mean square of the first `count` errors, up to any that is unknown. It is 0 of none. */
function deviationOf(count: number, errorNsAt: (i: number) => number): number {
  let [known, squares] = [0, 0];
  for (let errorNs; known < count && !Number.isNaN((errorNs = errorNsAt(known))); known++)
    squares += errorNs * errorNs;
  return Math.sqrt(squares / Math.max(1, known));
}

function random(ratePerSecond: number): IrqComponent {
  return { ratePerSecond, nextInNs: null, periodNs: null, jitterNs: 0, periods: 0 };
}

function periodic(
  nextInNs: number,
  periodNs: number,
  jitterNs: number,
  periods: number,
): IrqComponent {
  return {
    ratePerSecond: NS_PER_S / periodNs,
    nextInNs: Math.round(nextInNs),
    periodNs,
    jitterNs,
    periods,
  };
}
