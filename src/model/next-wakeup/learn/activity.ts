/** How much of its time a CPU is awake, and how many vectors it takes. Both decay exponentially. */
import { expDecay } from '../../statistics.ts';
import { type Time, nsBetween } from '../../time.ts';
import { MIN_OBSERVED_NS } from '../../wakeups/constants.ts';
import { ACTIVITY_DECAY_NS } from '../constants.ts';

export interface AwakeTime {
  awakeNs: number;
  totalNs: number;
}

/** Its times are in the CPU's observed time. */
export interface VectorCount {
  since: Time;
  /** The count is decayed up to this. */
  at: Time;
  count: number;
}

/** Decaying the count only this often saves an exponential for each interrupt, and errs by under 1%. */
const DECAY_STEP_NS = ACTIVITY_DECAY_NS / 100;

/** Adds a span for which the CPU was awake, or asleep. */
export function addSpan(time: AwakeTime, spanNs: number, isAwake: boolean): void {
  const kept = expDecay(spanNs / ACTIVITY_DECAY_NS);
  const weighedNs = ACTIVITY_DECAY_NS * (1 - kept);
  time.awakeNs = time.awakeNs * kept + (isAwake ? weighedNs : 0);
  time.totalNs = time.totalNs * kept + weighedNs;
}

export function countVector(vectors: VectorCount, at: Time): void {
  const sinceNs = nsBetween(vectors.at, at);
  if (sinceNs >= DECAY_STEP_NS) {
    vectors.count *= expDecay(sinceNs / ACTIVITY_DECAY_NS);
    vectors.at = at;
  }
  vectors.count++;
}

/** Vectors a nanosecond. */
export function vectorRateOf({ since, at, count }: VectorCount, clock: Time): number {
  const observedNs = Math.max(MIN_OBSERVED_NS, nsBetween(since, clock));
  const weighedNs = ACTIVITY_DECAY_NS * (1 - expDecay(observedNs / ACTIVITY_DECAY_NS));
  return (count * expDecay(Math.max(0, nsBetween(at, clock)) / ACTIVITY_DECAY_NS)) / weighedNs;
}
