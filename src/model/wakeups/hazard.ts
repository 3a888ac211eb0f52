/**
 * How the hazard of an unpredicted wakeup changes with the age of a sleep. A disk answers just after
 * the CPU has sent it a request, so a CPU that has already slept for a while is often far less
 * likely to be woken than its average rate says.
 *
 * The hazard is piecewise constant. A sleep that a predicted wakeup ends is censored: its time
 * counts, and its end does not.
 */
import { expDecay, sumOf } from '../statistics.ts';
import { AGE_BINS_NS, HAZARD_DECAY_NS, HAZARD_PRIOR_WAKEUPS } from './constants.ts';

/** Decaying sums for each of `AGE_BINS_NS`: the time slept, and the unpredicted wakeups. */
export interface WakeupHazard {
  sleptNs: number[];
  unpredicted: number[];
}

export function newHazard(): WakeupHazard {
  return { sleptNs: AGE_BINS_NS.map(() => 0), unpredicted: AGE_BINS_NS.map(() => 0) };
}

/** Takes in one whole sleep. `sleepNs` is not negative. */
export function learnHazard(hazard: WakeupHazard, sleepNs: number, wasUnpredicted: boolean): void {
  const { sleptNs, unpredicted } = hazard;
  const kept = expDecay(sleepNs / HAZARD_DECAY_NS);
  for (let i = 0; i < sleptNs.length; i++) {
    sleptNs[i]! *= kept;
    unpredicted[i]! *= kept;
  }
  let bin = 0;
  for (; bin + 1 < AGE_BINS_NS.length && AGE_BINS_NS[bin + 1]! <= sleepNs; bin++) {
    sleptNs[bin]! += AGE_BINS_NS[bin + 1]! - AGE_BINS_NS[bin]!;
  }
  sleptNs[bin]! += sleepNs - AGE_BINS_NS[bin]!;
  if (wasUnpredicted) unpredicted[bin]!++;
}

/**
 * For a sleep that is now `ageNs` old, a function from the next `ns` of it to the time at average
 * hazard that is as risky. Multiplied by a rate of wakeups, that is the cumulative hazard.
 *
 * Each bin weighs the ratio of its wakeups to those that the average rate gives it, shrunk towards
 * 1. So with nothing learned, the function gives `ns` itself.
 */
export function exposureOf(
  hazard: WakeupHazard | undefined,
  ageNs: number,
): (ns: number) => number {
  if (!hazard) return (ns) => ns;
  const { sleptNs, unpredicted } = hazard;
  const rate = sumOf(unpredicted) / Math.max(1, sumOf(sleptNs));
  const weights = unpredicted.map(
    (count, i) => (count + HAZARD_PRIOR_WAKEUPS) / (rate * sleptNs[i]! + HAZARD_PRIOR_WAKEUPS),
  );
  return (ns) => weights.reduce((all, w, i) => all + w * withinBin(i, ageNs, ageNs + ns), 0);
}

/** Roughly how long the CPU has been asleep, at a random moment of its sleeps. 0 if none is known. */
export function meanAgeNs({ sleptNs }: WakeupHazard): number {
  const middlesNs = AGE_BINS_NS.map(
    (fromNs, i) => (fromNs + (AGE_BINS_NS[i + 1] ?? 3 * fromNs)) / 2,
  );
  return sumOf(sleptNs.map((ns, i) => ns * middlesNs[i]!)) / Math.max(1, sumOf(sleptNs));
}

/** How much of the ages from `fromNs` to `toNs` lies in bin `i`. The last bin has no end. */
function withinBin(i: number, fromNs: number, toNs: number): number {
  const endNs = Math.min(toNs, AGE_BINS_NS[i + 1] ?? toNs);
  return Math.max(0, endNs - Math.max(fromNs, AGE_BINS_NS[i]!));
}
