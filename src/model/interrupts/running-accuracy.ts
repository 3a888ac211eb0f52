import type { Accuracy } from '../answers.ts';
import { isHit } from '../hit.ts';
import { MODELS, type ModelName, perModel } from '../predictors/registry.ts';
import { type Time, nsBetween } from '../time.ts';
import { ACCURACY_WINDOW, FIRST_STRIDE, MAX_STRIDE, STRIDE_GROWTH } from './constants.ts';
import type { CpuInterrupts } from './cpu-interrupts.ts';

interface HitCount {
  samples: number;
  hits: number;
}

export interface SavedAccuracy {
  /** `adaptive` and `kernel` are in all saved state, and share a count of samples. */
  samples: number;
  hits: Partial<Record<ModelName, number>>;
  /** Each other predictor has its own, since it starts cold in state that was saved without it. */
  others?: Partial<Record<ModelName, HitCount>>;
  stride: number;
  dueIn: number;
}

/**
 * Each model's hit rate on a sample of a host's own interrupts. Just before a sampled interrupt is
 * recorded, every model is asked what it would have said at the CPU's previous one.
 */
export class RunningAccuracy {
  readonly #counts: Record<ModelName, HitCount>;
  /** The host's interrupts from one sample to the next, and those still to go. */
  #stride: number;
  #dueIn: number;

  constructor(saved: SavedAccuracy = { samples: 0, hits: {}, stride: FIRST_STRIDE, dueIn: 0 }) {
    this.#counts = perModel((model) => {
      const hits = saved.hits[model];
      if (hits !== undefined) return { samples: saved.samples, hits };
      return { samples: 0, hits: 0, ...saved.others?.[model] };
    });
    this.#stride = saved.stride;
    this.#dueIn = saved.dueIn;
  }

  save(): SavedAccuracy {
    const { adaptive, kernel, ...others } = structuredClone(this.#counts);
    const hits = { adaptive: adaptive.hits, kernel: kernel.hits };
    return { samples: adaptive.samples, hits, others, stride: this.#stride, dueIn: this.#dueIn };
  }

  /** Must see each interrupt just before its CPU records it, unless `skip` has let it go by. */
  observe(cpu: CpuInterrupts, ts: Time): void {
    if (this.#dueIn > 0) this.#dueIn--;
    else if (cpu.scorableFrom) this.#sample(cpu, cpu.scorableFrom, ts);
  }

  /** Lets up to `most` interrupts go by, and returns how many. The one after must be observed. */
  skip(most: number): number {
    const count = Math.min(most, this.#dueIn);
    this.#dueIn -= count;
    return count;
  }

  hitRates(): Accuracy {
    return perModel((model) => {
      const { samples, hits } = this.#counts[model];
      return { samples, hitRate: samples > 0 ? hits / samples : null };
    });
  }

  #sample(cpu: CpuInterrupts, askedAt: Time, ts: Time): void {
    for (const model of MODELS) {
      const count = this.#counts[model];
      const next = cpu.predict(model, askedAt);
      const hit = next !== null && isHit(next.inNs, nsBetween(askedAt, ts));
      const kept = ++count.samples < ACCURACY_WINDOW ? 1 : 0.5;
      count.samples *= kept;
      count.hits = (count.hits + Number(hit)) * kept;
    }
    this.#stride = Math.min(Math.ceil(this.#stride * STRIDE_GROWTH) | 1, MAX_STRIDE);
    this.#dueIn = this.#stride - 1;
  }
}
