/** How long a CPU stays awake once woken. Its next wakeup can only come after that. */
import { type DecayingRatio, chanceOf, newRatio, observe } from '../../statistics.ts';
import { AWAKE_QUANTILES, KEPT_AWAKE_PERIODS, LONG_AWAKE_NS } from '../constants.ts';

/** This is plain data, and is saved as it stands. Most awake periods are too short to matter, and are only counted. */
export interface AwakePeriods {
  areLong: DecayingRatio;
  /** The lengths of the latest long ones, oldest first. */
  longNs: number[];
  /** A task leaves the tick running. Of the sleeps after a long one, those that the next tick ended. */
  tickFollows: DecayingRatio;
  wasLong: boolean;
}

export function newAwakePeriods(): AwakePeriods {
  return { areLong: newRatio(), longNs: [], tickFollows: newRatio(), wasLong: false };
}

export function learnAwakePeriod(periods: AwakePeriods, lengthNs: number): void {
  const { areLong, longNs } = periods;
  const isLong = (periods.wasLong = lengthNs >= LONG_AWAKE_NS);
  observe(areLong, isLong);
  if (isLong && longNs.push(lengthNs) > KEPT_AWAKE_PERIODS) longNs.shift();
}

/**
 * Equally likely values of the time that is left of an awake period that has lasted `ranNs`. They come from
 * the past ones that lasted as long. Where those are few, it is as likely as not to last as long again.
 * A task that is known to take `usualNs` gives two of the values.
 */
export function remainingAwakeNs(
  periods: AwakePeriods | undefined,
  ranNs: number,
  usualNs: number,
): number[] {
  const longer = (periods?.longNs ?? []).filter((ns) => ns > ranNs).sort((a, b) => a - b);
  const share = ranNs < LONG_AWAKE_NS ? chanceOf(periods?.areLong, 0) : 1;
  const usual = usualNs > ranNs ? [Math.round(usualNs - ranNs), Math.round(usualNs - ranNs)] : [];
  const count = AWAKE_QUANTILES - usual.length;
  const fromPast = Math.round((count * share * longer.length) / (longer.length + 1));
  const middles = (length: number) => Array.from({ length }, (_, i) => (i + 0.5) / length);
  return [
    ...usual,
    ...middles(fromPast).map((p) => longer[Math.floor(p * longer.length)]! - ranNs),
    ...middles(count - fromPast).map((p) => Math.round((ranNs * p) / (1 - p))),
  ];
}
