import type { ModelName } from '../answers.ts';

export type Tally = Record<ModelName, { samples: number; hits: number }>;

/** The count of a CPU's interrupts at its first sample. */
export const FIRST_SAMPLE = 24;
/** A sample costs as much as recording 3,000 interrupts. A prime stays out of step with patterns. */
const WIDEST_STRIDE = 16_381;
/** At this many samples the counts are halved, so that the rate follows the load. */
const MEMORY = 128;

export function emptyTally(): Tally {
  return { adaptive: { samples: 0, hits: 0 }, kernel: { samples: 0, hits: 0 } };
}

/** The interrupts until the next sample: few at first, so that a new host soon has a rate. */
export function strideAfter(count: number): number {
  return Math.min(Math.floor(count / 4) * 2 + 1, WIDEST_STRIDE);
}

export function addSample(counts: Tally[ModelName], hit: boolean): void {
  counts.samples++;
  if (hit) counts.hits++;
  if (counts.samples < MEMORY) return;
  counts.samples /= 2;
  counts.hits /= 2;
}
