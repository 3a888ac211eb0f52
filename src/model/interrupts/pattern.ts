/** Names the pattern of one irq, and measures its recent rate. */
import type { IrqDetail } from '../answers.ts';
import { isHit } from '../hit.ts';
import { medianOf, sumOf } from '../statistics.ts';
import { NS_PER_S } from '../time.ts';
import {
  MAX_PATTERN_LENGTH,
  MEASURED_ROUNDS,
  MIN_PATTERN_INTERVALS,
  OUTLIER_SHARE,
  PAUSED_SHARE,
  PAUSE_FACTOR,
  RATE_INTERVALS,
  RATE_SPAN_NS,
  TESTED_INTERVALS,
} from './constants.ts';
import { splitPeriodic } from './periodic.ts';
import { type IntervalSeries, knownIntervalsNs } from './series.ts';

/** Intervals that repeat after `length` interrupts. One round of them takes `periodNs`. */
interface Cycle {
  length: number;
  periodNs: number;
}

export function patternOf(irq: IntervalSeries): IrqDetail['pattern'] {
  const intervalsNs = knownIntervalsNs(irq);
  if (intervalsNs.length < MIN_PATTERN_INTERVALS) return { kind: 'learning' };
  const cycle = cycleOf(irq, MAX_PATTERN_LENGTH);
  if (cycle) {
    const kind = cycle.length === 1 ? 'steady' : hasBursts(intervalsNs) ? 'bursts' : 'repeating';
    return { kind, period: cycle.length, periodNs: Math.round(cycle.periodNs) };
  }
  const [fit, ...others] = splitPeriodic(irq).fits;
  if (!fit || others.length > 0) return { kind: hasBursts(intervalsNs) ? 'bursts' : 'irregular' };
  return { kind: 'steady', period: 1, periodNs: Math.round(fit.periodNs) };
}

/** The shortest cycle of up to `maxLength` interrupts that has been seen at least twice. */
export function cycleOf(irq: IntervalSeries, maxLength: number): Cycle | null {
  const most = Math.max(TESTED_INTERVALS + maxLength, MEASURED_ROUNDS * maxLength);
  const intervalsNs = knownIntervalsNs(irq, most);
  if (intervalsNs.length < MIN_PATTERN_INTERVALS) return null;
  for (let length = 1; length <= Math.min(maxLength, intervalsNs.length / 2); length++) {
    if (repeatsAfter(intervalsNs, length))
      return { length, periodNs: roundNs(intervalsNs, length) };
  }
  return null;
}

/**
 * Interrupts a second, over the latest known intervals. It is 0 if they take no time. Once the irq
 * has not fired for twice its longest interval, it may have stopped, and the rate falls towards 0.
 */
export function recentRate(irq: IntervalSeries): number {
  let count = 0;
  let spanNs = 0;
  let longestNs = 0;
  for (const intervalNs of irq.intervalsNs) {
    if (count >= RATE_INTERVALS && spanNs >= RATE_SPAN_NS) break;
    if (Number.isNaN(intervalNs)) continue;
    count++;
    spanNs += intervalNs;
    longestNs = Math.max(longestNs, intervalNs);
  }
  if (spanNs === 0) return 0;
  const overdueNs = Math.max(0, irq.elapsedNs - 2 * longestNs);
  const chanceActive = overdueNs === 0 ? 1 : (2 * longestNs) / irq.elapsedNs;
  return (chanceActive * count * NS_PER_S) / (spanNs + overdueNs);
}

/**
 * Whether most intervals match the one `length` before them. The outliers are limited by their time
 * as well as their number, or long bursts with a pause between would pass for steady.
 */
function repeatsAfter(intervalsNs: readonly number[], length: number): boolean {
  const tested = Math.min(intervalsNs.length - length, Math.max(TESTED_INTERVALS, 2 * length));
  let outliers = 0;
  let outliersNs = 0;
  for (let i = 0; i < tested; i++) {
    if (isHit(intervalsNs[i + length]!, intervalsNs[i]!)) continue;
    if (++outliers > OUTLIER_SHARE * tested) return false;
    outliersNs += intervalsNs[i]!;
  }
  return outliersNs <= OUTLIER_SHARE * sumOf(intervalsNs, 0, tested);
}

/** The mean duration of the latest rounds, leaving out those that are far from their median. */
function roundNs(intervalsNs: readonly number[], length: number): number {
  const rounds = Math.min(Math.floor(intervalsNs.length / length), MEASURED_ROUNDS);
  const roundsNs: number[] = [];
  for (let i = 0; i < rounds; i++) roundsNs.push(sumOf(intervalsNs, i * length, length));
  const medianNs = medianOf(roundsNs);
  const usualNs = roundsNs.filter((ns) => isHit(ns, medianNs));
  return sumOf(usualNs) / usualNs.length;
}

function hasBursts(allNs: readonly number[]): boolean {
  const intervalsNs = allNs.slice(0, 2 * TESTED_INTERVALS);
  // The lower quartile is an interval inside a burst, even where the bursts are only pairs.
  const shortNs = Float64Array.from(intervalsNs).sort()[intervalsNs.length >> 2]!;
  const pausesNs = intervalsNs.filter((intervalNs) => intervalNs > PAUSE_FACTOR * shortNs);
  return pausesNs.length > 1 && sumOf(pausesNs) > PAUSED_SHARE * sumOf(intervalsNs);
}
