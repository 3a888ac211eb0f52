/** What a forecast needs of one irq: the parts of it that keep time, and the rate of the rest. */
import { NS_PER_S } from '../time.ts';
import { phaseOf } from './beat-votes.ts';
import { splitBeats } from './beats.ts';
import type { Grid } from './grid.ts';
import { cycleOf, rateOf } from './pattern.ts';
import type { Track } from './track.ts';

/** A longer pattern is counted by its rate. */
const LONGEST_CYCLE = 16;
/** A beat that fills fewer of its steps is counted by its rate too. */
const SMALLEST_PRESENCE = 0.85;
const JUDGED_MEMBERS = 32;
/** A source that has missed this many rounds in a row no longer keeps time. */
const MOST_MISSED_ROUNDS = 2;
/** A rest with less than this share of the irq's rate is only the error of measuring it. */
const SMALLEST_REST = 0.03;
/** An irq at this many times its long-run rate is in a burst. */
const BURST_FACTOR = 2;
/** A slower beat is no burst, however new it is. */
const SLOWEST_BURST_NS = 500_000;

/** Interrupts at `nextInNs` and every `periodNs` after it; or, where those are null, at random. */
export interface Rhythm {
  ratePerSecond: number;
  nextInNs: number | null;
  periodNs: number | null;
  /** The chance that each of them comes when it is due. */
  confidence: number;
}

/** A track can hold one burst and nothing else, and a forecast must not go on at that pace. */
export function rhythmsOf(irq: Track, longRunRate: number): Rhythm[] {
  const rhythms = presentRhythms(irq);
  if (rateOfAll(rhythms) <= BURST_FACTOR * longRunRate) return rhythms;
  const slow = rhythms.filter(({ periodNs }) => (periodNs ?? 0) > SLOWEST_BURST_NS);
  return [...slow, untimed(Math.max(0, longRunRate - rateOfAll(slow)))];
}

export function rateOfAll(rhythms: readonly Rhythm[]): number {
  return rhythms.reduce((sum, rhythm) => sum + rhythm.ratePerSecond, 0);
}

/** The rates add up to that of the track. */
function presentRhythms(irq: Track): Rhythm[] {
  const cycle = cycleRhythms(irq);
  if (cycle.length > 0) return cycle;
  const beats = splitBeats(irq).beats.flatMap((beat) => beatRhythm(beat, irq.silentNs) ?? []);
  const rate = rateOf(irq);
  const rest = beats.reduce((left, beat) => left - beat.ratePerSecond, rate);
  if (beats.length > 0 && rest < SMALLEST_REST * rate) return beats;
  return [...beats, untimed(rest)];
}

/** One rhythm for each place in a repeating pattern. */
function cycleRhythms(irq: Track): Rhythm[] {
  const cycle = cycleOf(irq, LONGEST_CYCLE);
  if (!cycle || cycle.periodNs === 0) return [];
  const { period, periodNs, fit } = cycle;
  if (irq.silentNs > (MOST_MISSED_ROUNDS + 1) * periodNs) return [];
  const rhythms: Rhythm[] = [];
  for (let place = 0, ageNs = irq.silentNs; place < period; ageNs += irq.gapsNs[place++]!) {
    if (Number.isNaN(ageNs)) return [];
    const rounds = Math.max(1, Math.ceil(ageNs / periodNs));
    rhythms.push(timed(rounds * periodNs - ageNs, periodNs, fit));
  }
  return rhythms;
}

function beatRhythm(beat: Grid, silentNs: number): Rhythm | null {
  const judged = Math.min(beat.steps.length - 1, JUDGED_MEMBERS);
  const presence = judged / beat.steps[judged]!;
  const { ageNs, due } = phaseOf(beat, silentNs);
  if (presence < SMALLEST_PRESENCE || due > MOST_MISSED_ROUNDS + 1) return null;
  const confidence = (presence * judged) / (judged + 1);
  return timed(Math.max(0, due * beat.periodNs - ageNs), beat.periodNs, confidence);
}

function untimed(ratePerSecond: number): Rhythm {
  return { ratePerSecond, nextInNs: null, periodNs: null, confidence: 0 };
}

function timed(nextInNs: number, periodNs: number, confidence: number): Rhythm {
  const ratePerSecond = NS_PER_S / periodNs;
  return { ratePerSecond, nextInNs: Math.round(nextInNs), periodNs, confidence };
}
