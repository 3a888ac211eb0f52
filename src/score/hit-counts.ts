/** Counts how predictions of the next interrupt turned out. */
import type { Expected } from '../model/answers.ts';
import { isHit } from '../model/hit.ts';
import { DEFAULT_MODEL, MODELS, type ModelName } from '../model/predictors/registry.ts';
import { type Time, nsBetween, parseTime } from '../model/time.ts';
import { BASELINES } from './baselines.ts';

/** Scores are kept by name, so a predictor that is named like a baseline must not compile. */
type BaselineName = Exclude<(typeof BASELINES)[number], ModelName>;

/** The models and the baselines, in the order of a report: the default model comes last. */
export const SCORED = [
  ...MODELS.filter((model) => model !== DEFAULT_MODEL).reverse(),
  ...(BASELINES satisfies readonly BaselineName[]),
  DEFAULT_MODEL,
] as const;
export type ScoredName = ModelName | BaselineName;

const CONFIDENCE_BUCKETS = 5;

/** Shares from 0 to 1, which add up to 1 if anything was scored. */
export interface OutcomeShares {
  hits: number;
  tooEarly: number;
  tooLate: number;
  noAnswer: number;
}

/** The default model's answers whose confidence was from `from` up to `to`. */
export interface ConfidenceBucket {
  from: number;
  to: number;
  samples: number;
  /** Their mean confidence, and their real hit rate. */
  stated: number | null;
  real: number | null;
}

export interface Scores {
  samples: number;
  models: Record<ScoredName, OutcomeShares>;
  /** The share of the default model's answers with the real time from `earliest` to `latest`. */
  coverage: number | null;
  calibration: ConfidenceBucket[];
}

/** What was predicted after one interrupt, as waits from it. */
export interface Predictions {
  waitsNs: Record<ScoredName, number | null>;
  /** The range and confidence that the default model gave. */
  stated: Stated | null;
}

/** The range of an answer, as waits, and its confidence. */
export interface Stated {
  earliestNs: number;
  latestNs: number;
  confidence: number;
}

export function statedBy(expected: Expected, now: Time): Stated {
  const { at, earliest = at, latest = at, confidence = 0 } = expected;
  const waitNs = (time: string) => nsBetween(now, parseTime(time)!);
  return { earliestNs: waitNs(earliest), latestNs: waitNs(latest), confidence };
}

export class HitCounts {
  #samples = 0;
  #covered = 0;
  readonly #counts = perScored(() => ({ hits: 0, tooEarly: 0, tooLate: 0, noAnswer: 0 }));
  readonly #buckets = Array.from({ length: CONFIDENCE_BUCKETS }, () => ({
    samples: 0,
    stated: 0,
    hits: 0,
  }));

  add({ waitsNs, stated }: Predictions, realNs: number): void {
    this.#samples++;
    for (const name of SCORED) this.#counts[name][outcomeOf(waitsNs[name], realNs)]++;
    if (!stated) return;
    if (stated.earliestNs <= realNs && realNs <= stated.latestNs) this.#covered++;
    const bucket =
      this.#buckets[
        Math.min(Math.floor(stated.confidence * CONFIDENCE_BUCKETS), CONFIDENCE_BUCKETS - 1)
      ]!;
    bucket.samples++;
    bucket.stated += stated.confidence;
    if (outcomeOf(waitsNs[DEFAULT_MODEL], realNs) === 'hits') bucket.hits++;
  }

  result(): Scores {
    const share = (count: number) => ratio(count, this.#samples) ?? 0;
    return {
      samples: this.#samples,
      models: perScored((name) => {
        const { hits, tooEarly, tooLate, noAnswer } = this.#counts[name];
        return {
          hits: share(hits),
          tooEarly: share(tooEarly),
          tooLate: share(tooLate),
          noAnswer: share(noAnswer),
        };
      }),
      coverage: ratio(this.#covered, this.#samples - this.#counts[DEFAULT_MODEL].noAnswer),
      calibration: this.#buckets.map(({ samples, stated, hits }, index) => ({
        from: index / CONFIDENCE_BUCKETS,
        to: (index + 1) / CONFIDENCE_BUCKETS,
        samples,
        stated: ratio(stated, samples),
        real: ratio(hits, samples),
      })),
    };
  }
}

function outcomeOf(predictedNs: number | null, realNs: number): keyof OutcomeShares {
  if (predictedNs === null) return 'noAnswer';
  if (isHit(predictedNs, realNs)) return 'hits';
  return predictedNs < realNs ? 'tooEarly' : 'tooLate';
}

function perScored<T>(make: (name: ScoredName) => T): Record<ScoredName, T> {
  return Object.fromEntries(SCORED.map((name) => [name, make(name)])) as Record<ScoredName, T>;
}

export function ratio(part: number, whole: number): number | null {
  return whole === 0 ? null : part / whole;
}
