import type { Accuracy } from '../answers.ts';
import { MODELS, type ModelName } from '../predictors/registry.ts';
import { type Time, nsBetween } from '../time.ts';
import type { CpuInterrupts } from './cpu-interrupts.ts';
import { isHit } from './hit.ts';

/** A sample costs as much as recording 2,000 interrupts. A prime stays out of step with patterns. */
const WIDEST_STRIDE = 16_381;
/** At this many samples the counts are halved, so that the rate follows the load. */
const MEMORY = 128;

export interface SavedTally {
  samples: number;
  hits: Record<ModelName, number>;
  /** The host's interrupts from one sample to the next, and those still to go. */
  stride: number;
  dueIn: number;
}

/** How a sample of a host's own predictions turned out. */
export class RunningTally {
  readonly #counts: SavedTally;

  constructor(
    saved: SavedTally = { samples: 0, hits: { adaptive: 0, kernel: 0 }, stride: 7, dueIn: 0 },
  ) {
    this.#counts = structuredClone(saved);
  }

  save(): SavedTally {
    return structuredClone(this.#counts);
  }

  /** Sees each interrupt just before its CPU records it. */
  observe(cpu: CpuInterrupts, ts: Time): void {
    if (this.#counts.dueIn > 0) this.#counts.dueIn--;
    else if (cpu.warmSince) this.#sample(cpu, cpu.warmSince, ts);
  }

  /** Lets up to `most` interrupts go by unseen, and returns how many. The next must be observed. */
  pass(most: number): number {
    const count = Math.min(most, this.#counts.dueIn);
    this.#counts.dueIn -= count;
    return count;
  }

  accuracy(): Accuracy {
    const { samples, hits } = this.#counts;
    const of = (model: ModelName) => ({
      samples,
      hitRate: samples > 0 ? hits[model] / samples : null,
    });
    return { adaptive: of('adaptive'), kernel: of('kernel') };
  }

  #sample(cpu: CpuInterrupts, askedAt: Time, ts: Time): void {
    const counts = this.#counts;
    const kept = ++counts.samples < MEMORY ? 1 : 0.5;
    counts.samples *= kept;
    for (const model of MODELS) {
      const next = cpu.predict(model, askedAt);
      const hit = next !== null && isHit(next.inNs, nsBetween(askedAt, ts));
      counts.hits[model] = (counts.hits[model] + Number(hit)) * kept;
    }
    // The stride is short at first, so that a new host soon has a rate.
    counts.stride = Math.min(Math.ceil(counts.stride * 1.25) | 1, WIDEST_STRIDE);
    counts.dueIn = counts.stride - 1;
  }
}
