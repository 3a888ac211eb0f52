/** The means over several traces. Each trace counts once, in the figures that it has. */
import { sumOf } from '../model/statistics.ts';
import { SCORED, type ScoredName, ratio } from './hit-counts.ts';
import type { InterruptScore } from './interrupts.ts';
import type { WakeupFigures } from './wakeup-counts.ts';
import type { WakeupScore } from './wakeups.ts';

/** The share of real times that a range promises to hold. */
export const PROMISED_COVERAGE = 0.8;

export interface TraceScore {
  interrupts: InterruptScore;
  wakeups: WakeupScore | null;
}

export type WakeupMeans = ReturnType<typeof wakeupMeansOf>;

export function meansOf(traces: readonly TraceScore[]) {
  const scored = traces.map(({ interrupts }) => interrupts).filter(({ samples }) => samples > 0);
  const hitsOf = (name: ScoredName) => [name, mean(scored.map(({ models }) => models[name].hits))];
  const wakeups = traces.flatMap(({ wakeups }) => wakeups ?? []);
  return {
    hits: Object.fromEntries(SCORED.map(hitsOf)) as Record<ScoredName, number | null>,
    coverage: mean(scored.map(({ coverage }) => coverage)),
    ...wakeupMeansOf(wakeups),
    aged: wakeupMeansOf(wakeups.map(({ aged }) => aged)),
  };
}

function wakeupMeansOf(traces: readonly WakeupFigures[]) {
  const meanBy = (figureOf: (trace: WakeupFigures) => number | null) => mean(traces.map(figureOf));
  return {
    timing: {
      model: meanBy(({ timing }) => timing.model),
      baseline: meanBy(({ timing }) => timing.baseline),
      medianSleep: meanBy(({ timing }) => timing.medianSleep),
    },
    // Distances, so that a trace that is too sure cannot make up for one that is too modest.
    confidenceOffBy: meanBy(({ answers }) => distance(answers.overstated, 0)),
    coverageOffBy: meanBy(({ answers }) => distance(answers.coverage, PROMISED_COVERAGE)),
    countError: {
      model: meanBy(({ countError }) => countError.model),
      baseline: meanBy(({ countError }) => countError.baseline),
    },
  };
}

function distance(share: number | null, from: number): number | null {
  return share === null ? null : Math.abs(share - from);
}

function mean(shares: (number | null)[]): number | null {
  const known = shares.filter((share) => share !== null);
  return ratio(sumOf(known), known.length);
}
