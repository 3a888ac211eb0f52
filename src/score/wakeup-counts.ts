/** Counts how predictions of wakeups turned out, and turns the counts into shares. */
import { WAKEUP_FLOOR_NS, isHit } from '../model/hit.ts';
import { type Stated, ratio } from './hit-counts.ts';
import { REAL_CAUSES, type RealCause, type SleepEnd, causeOf } from './wakeup-causes.ts';

/** Of the next wakeup. `baseline` is the kernel's next timer. */
const FORECASTERS = ['model', 'baseline', 'medianSleep'] as const;
type Forecaster = (typeof FORECASTERS)[number];

/** What was predicted for one CPU, as waits from the cut. Null is no wakeup within the horizon. */
export interface CpuPrediction {
  waitsNs: Record<Forecaster, number | null>;
  /** The range and confidence that the model gave. */
  stated: Stated | null;
}

/** What was predicted for one cut. The baseline of the count is the trailing rate. */
export interface Prediction {
  wakeups: { model: number; baseline: number };
  cpus: Map<number, CpuPrediction>;
}

/** What really happened within the horizon of one cut. */
export interface Truth {
  cutNs: number;
  wakeups: number;
  /** The CPUs that were asleep at the cut. */
  asleep: Map<number, { waitNs: number | null; end: SleepEnd }>;
}

type Hits = { samples: number; hits: number };

/** How the predictions of one age turned out, at one cut or summed over several. */
type Tally = {
  forecasts: number;
  realWakeups: number;
  countError: Prediction['wakeups'];
  timing: Record<Forecaster, Hits>;
  /** The model's answers that named a wakeup. `confidence` is their sum. */
  answers: { samples: number; confidence: number };
  /** Of those, the ones with a real wakeup to compare. A hit is one that lay in the range. */
  ranges: Hits;
};

export type Outcome = { fresh: Tally; aged: Tally; byCause: Record<RealCause, Hits> };

/** Shares run from 0 to 1, and are null where nothing could be scored. */
export interface WakeupFigures {
  forecasts: number;
  /** Each has its own samples, since a CPU is not scored if it rightly expects no wakeup. */
  timing: Record<Forecaster, number | null> &
    Record<'samples' | 'baselineSamples' | 'medianSleepSamples', number>;
  /**
   * Over the answers that named a wakeup. `overstated` is `confidence` minus `hits`. `coverage`
   * leaves out those after which the CPU slept through, as they have no real time to compare.
   */
  answers: { samples: number; coverageSamples: number } & Record<
    'confidence' | 'hits' | 'overstated' | 'coverage',
    number | null
  >;
  /** The baseline is the rate of the last 2 s. A real wakeup counts once for each horizon it is in. */
  countError: { model: number | null; baseline: number | null; realWakeups: number };
}

function hitsFor<Key extends string>(keys: readonly Key[]): Record<Key, Hits> {
  const entries = keys.map((key) => [key, { samples: 0, hits: 0 }]);
  return Object.fromEntries(entries) as Record<Key, Hits>;
}

function emptyTally(): Tally {
  return {
    forecasts: 0,
    realWakeups: 0,
    countError: { model: 0, baseline: 0 },
    timing: hitsFor(FORECASTERS),
    answers: { samples: 0, confidence: 0 },
    ranges: { samples: 0, hits: 0 },
  };
}

export function emptyOutcome(): Outcome {
  return { fresh: emptyTally(), aged: emptyTally(), byCause: hitsFor(REAL_CAUSES) };
}

export function outcomeOf(fresh: Prediction, aged: Prediction | null, truth: Truth): Outcome {
  const byCause = hitsFor(REAL_CAUSES);
  for (const [cpu, { waitNs, end }] of truth.asleep) {
    const cause = waitNs === null ? 'none' : causeOf(end, truth.cutNs);
    countTiming(byCause[cause], fresh.cpus.get(cpu)?.waitsNs.model ?? null, waitNs);
  }
  return {
    fresh: tallyOf(fresh, truth),
    aged: aged ? tallyOf(aged, truth) : emptyTally(),
    byCause,
  };
}

function tallyOf({ wakeups, cpus }: Prediction, truth: Truth): Tally {
  const { timing, answers, ranges } = emptyTally();
  for (const [cpu, { waitNs: realNs }] of truth.asleep) {
    const { waitsNs, stated } = cpus.get(cpu) ?? {};
    for (const name of FORECASTERS) countTiming(timing[name], waitsNs?.[name] ?? null, realNs);
    if (!stated) continue;
    answers.samples++;
    answers.confidence += stated.confidence;
    if (realNs === null) continue;
    ranges.samples++;
    if (stated.earliestNs <= realNs && realNs <= stated.latestNs) ranges.hits++;
  }
  const countError = {
    model: Math.abs(wakeups.model - truth.wakeups),
    baseline: Math.abs(wakeups.baseline - truth.wakeups),
  };
  return { forecasts: 1, realWakeups: truth.wakeups, countError, timing, answers, ranges };
}

/** A missed wakeup and a false one are misses. Where neither side has one, nothing is scored. */
function countTiming(counts: Hits, predictedNs: number | null, realNs: number | null): void {
  if (predictedNs === null && realNs === null) return;
  counts.samples++;
  if (predictedNs === null || realNs === null) return;
  if (isHit(predictedNs, realNs, WAKEUP_FLOOR_NS)) counts.hits++;
}

type Counts = { [name: string]: number | Counts };

/** The numbers of an outcome in a fixed order. They take a third of its memory. */
export type PackedOutcome = readonly number[];

/** Its keys give that order. */
const SHAPE: Counts = emptyOutcome();

export function packOutcome(outcome: Outcome): PackedOutcome {
  const numbers: number[] = [];
  forEachCount(outcome, (counts, name) => numbers.push(counts[name] as number));
  // The copy has no room to grow.
  return numbers.slice();
}

/** Adds each number of `packed` to the same one of `sum`. */
export function addPacked(sum: Outcome, packed: PackedOutcome): void {
  let i = 0;
  forEachCount(sum, (counts, name) => (counts[name] = (counts[name] as number) + packed[i++]!));
}

function forEachCount(
  counts: Counts,
  visit: (counts: Counts, name: string) => unknown,
  shape = SHAPE,
): void {
  for (const [name, inner] of Object.entries(shape)) {
    if (typeof inner === 'number') visit(counts, name);
    else forEachCount(counts[name] as Counts, visit, inner);
  }
}

export function figuresOf(tally: Tally, hasHighresTimers: boolean): WakeupFigures {
  const { forecasts, realWakeups, countError, timing, answers, ranges } = tally;
  const { model, medianSleep } = timing;
  const baseline = hasHighresTimers ? timing.baseline : { samples: 0, hits: 0 };
  return {
    forecasts,
    timing: {
      samples: model.samples,
      model: ratio(model.hits, model.samples),
      baseline: ratio(baseline.hits, baseline.samples),
      baselineSamples: baseline.samples,
      medianSleep: ratio(medianSleep.hits, medianSleep.samples),
      medianSleepSamples: medianSleep.samples,
    },
    answers: {
      samples: answers.samples,
      confidence: ratio(answers.confidence, answers.samples),
      hits: ratio(model.hits, answers.samples),
      overstated: ratio(answers.confidence - model.hits, answers.samples),
      coverage: ratio(ranges.hits, ranges.samples),
      coverageSamples: ranges.samples,
    },
    countError: {
      model: ratio(countError.model, realWakeups),
      baseline: ratio(countError.baseline, realWakeups),
      realWakeups,
    },
  };
}
