/** Names the pattern of one irq, and measures its rate. */
import type { IrqDetail } from '../answers.ts';
import { NS_PER_S } from '../time.ts';
import { splitBeats } from './beats.ts';
import { isHit } from './hit.ts';
import { type Track, knownGapsNs, medianOf } from './track.ts';

export type Pattern = IrqDetail['pattern'];

const FEWEST_GAPS = 4;
const LONGEST_PERIOD = 128;
/** A period is judged on this many gaps, or two rounds if that is more. */
const JUDGED_GAPS = 64;
const MEASURED_ROUNDS = 16;
/** The share of its gaps, and of its time, that a pattern may spend off its period. */
const STRAY_SHARE = 0.2;
/** A pause between bursts is this many times a gap inside one, and pauses take most of the time. */
const PAUSE_FACTOR = 15;
const PAUSED_SHARE = 0.6;
/** The rate is taken over this long, or over so many gaps if that is longer. */
const RATE_SPAN_NS = 2 * NS_PER_S;
const RATE_GAPS = 8;

/** Gaps that repeat after `period` interrupts. `fit` is the share of them that do. */
export interface Cycle {
  period: number;
  periodNs: number;
  fit: number;
}

export function patternOf(irq: Track): Pattern {
  const gapsNs = knownGapsNs(irq);
  if (gapsNs.length < FEWEST_GAPS) return { kind: 'learning' };
  const cycle = cycleOf(irq, LONGEST_PERIOD);
  if (cycle) {
    const kind = cycle.period === 1 ? 'steady' : hasBursts(gapsNs) ? 'bursts' : 'repeating';
    return { kind, period: cycle.period, periodNs: Math.round(cycle.periodNs) };
  }
  const [beat, ...others] = splitBeats(irq).beats;
  if (!beat || others.length > 0) return { kind: hasBursts(gapsNs) ? 'bursts' : 'irregular' };
  return { kind: 'steady', period: 1, periodNs: Math.round(beat.periodNs) };
}

/** The shortest cycle, of up to `longest` interrupts. */
export function cycleOf(irq: Track, longest: number): Cycle | null {
  const gapsNs = knownGapsNs(irq, Math.max(JUDGED_GAPS + longest, MEASURED_ROUNDS * longest));
  if (gapsNs.length < FEWEST_GAPS) return null;
  for (let period = 1; period <= Math.min(longest, gapsNs.length / 2); period++) {
    const fit = fitOf(gapsNs, period);
    if (fit > 0) return { period, periodNs: roundNs(gapsNs, period), fit };
  }
  return null;
}

/** Interrupts a second of late. It fades once the irq is silent for longer than it has been. */
export function rateOf(irq: Track): number {
  let count = 0;
  let spanNs = 0;
  let longestNs = 0;
  for (const gapNs of irq.gapsNs) {
    if (count >= RATE_GAPS && spanNs >= RATE_SPAN_NS) break;
    if (Number.isNaN(gapNs)) continue;
    count++;
    spanNs += gapNs;
    longestNs = Math.max(longestNs, gapNs);
  }
  if (spanNs === 0) return 0;
  const overdueNs = Math.max(0, irq.silentNs - 2 * longestNs);
  const alive = overdueNs === 0 ? 1 : (2 * longestNs) / irq.silentNs;
  return (alive * count * NS_PER_S) / (spanNs + overdueNs);
}

/** 0 if too many gaps stray. Their length counts too, or a long burst would pass for steady. */
function fitOf(gapsNs: readonly number[], period: number): number {
  const judged = Math.min(gapsNs.length - period, Math.max(JUDGED_GAPS, 2 * period));
  let strays = 0;
  let strayNs = 0;
  for (let i = 0; i < judged; i++) {
    if (isHit(gapsNs[i + period]!, gapsNs[i]!)) continue;
    if (++strays > STRAY_SHARE * judged) return 0;
    strayNs += gapsNs[i]!;
  }
  return strayNs > STRAY_SHARE * sumOf(gapsNs, 0, judged) ? 0 : (judged - strays) / (judged + 1);
}

/** The mean length of the latest rounds, without the odd ones. */
function roundNs(gapsNs: readonly number[], period: number): number {
  const length = Math.min(Math.floor(gapsNs.length / period), MEASURED_ROUNDS);
  const roundsNs: number[] = [];
  for (let i = 0; i < length; i++) roundsNs.push(sumOf(gapsNs, i * period, period));
  const medianNs = medianOf(roundsNs);
  const usualNs = roundsNs.filter((ns) => isHit(ns, medianNs));
  return sumOf(usualNs) / usualNs.length;
}

function hasBursts(allNs: readonly number[]): boolean {
  const gapsNs = allNs.slice(0, 2 * JUDGED_GAPS);
  // The lower quartile stands for a gap inside a burst even where bursts are pairs.
  const shortNs = Float64Array.from(gapsNs).sort()[gapsNs.length >> 2]!;
  const pausesNs = gapsNs.filter((gapNs) => gapNs > PAUSE_FACTOR * shortNs);
  return pausesNs.length > 1 && sumOf(pausesNs) > PAUSED_SHARE * sumOf(gapsNs);
}

function sumOf(values: readonly number[], from = 0, count = values.length): number {
  let sum = 0;
  for (let i = from; i < from + count; i++) sum += values[i]!;
  return sum;
}
