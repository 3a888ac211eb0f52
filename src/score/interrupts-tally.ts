/** Counts how predictions of the next interrupt turned out. */
import { isHit } from '../model/irq/hit.ts';

export const PREDICTORS = ['kernel', 'last', 'menu', 'adaptive'] as const;
export type Predictor = (typeof PREDICTORS)[number];

const FIFTHS = 5;

/** Shares from 0 to 1, which add up to 1 if anything was scored. */
export interface Outcomes {
  hits: number;
  tooEarly: number;
  tooLate: number;
  noAnswer: number;
}

/** The adaptive answers whose confidence was from `from` up to `to`. */
export interface Fifth {
  from: number;
  to: number;
  samples: number;
  /** Their mean confidence, and their real hit rate. */
  stated: number | null;
  real: number | null;
}

export interface Scores {
  samples: number;
  models: Record<Predictor, Outcomes>;
  /** The share of adaptive answers with the real time from `earliest` to `latest`. */
  coverage: number | null;
  calibration: Fifth[];
}

/** What was predicted after one interrupt, as waits from it. */
export interface Guesses {
  waitsNs: Record<Predictor, number | null>;
  claim: { earliestNs: number; latestNs: number; confidence: number } | null;
}

export class InterruptTally {
  #samples = 0;
  #covered = 0;
  readonly #counts = byPredictor(() => ({ hits: 0, tooEarly: 0, tooLate: 0, noAnswer: 0 }));
  readonly #fifths = Array.from({ length: FIFTHS }, () => ({ samples: 0, stated: 0, hits: 0 }));

  add({ waitsNs, claim }: Guesses, realNs: number): void {
    this.#samples++;
    for (const name of PREDICTORS) this.#counts[name][outcomeOf(waitsNs[name], realNs)]++;
    if (!claim) return;
    if (claim.earliestNs <= realNs && realNs <= claim.latestNs) this.#covered++;
    const fifth = this.#fifths[Math.min(Math.floor(claim.confidence * FIFTHS), FIFTHS - 1)]!;
    fifth.samples++;
    fifth.stated += claim.confidence;
    if (outcomeOf(waitsNs.adaptive, realNs) === 'hits') fifth.hits++;
  }

  result(): Scores {
    const share = (count: number) => ratio(count, this.#samples) ?? 0;
    return {
      samples: this.#samples,
      models: byPredictor((name) => {
        const { hits, tooEarly, tooLate, noAnswer } = this.#counts[name];
        return {
          hits: share(hits),
          tooEarly: share(tooEarly),
          tooLate: share(tooLate),
          noAnswer: share(noAnswer),
        };
      }),
      coverage: ratio(this.#covered, this.#samples - this.#counts.adaptive.noAnswer),
      calibration: this.#fifths.map(({ samples, stated, hits }, index) => ({
        from: index / FIFTHS,
        to: (index + 1) / FIFTHS,
        samples,
        stated: ratio(stated, samples),
        real: ratio(hits, samples),
      })),
    };
  }
}

function outcomeOf(predictedNs: number | null, realNs: number): keyof Outcomes {
  if (predictedNs === null) return 'noAnswer';
  if (isHit(predictedNs, realNs)) return 'hits';
  return predictedNs < realNs ? 'tooEarly' : 'tooLate';
}

function byPredictor<T>(make: (name: Predictor) => T): Record<Predictor, T> {
  return Object.fromEntries(PREDICTORS.map((name) => [name, make(name)])) as Record<Predictor, T>;
}

function ratio(part: number, whole: number): number | null {
  return whole === 0 ? null : part / whole;
}
