/** Arithmetic on curves: the wakeups that are expected up to each of `SUMMARY_HORIZONS_MS`. */
import { CAUSES, type ByCause, type Cause } from '../../model/answers.ts';
import type { Curve } from '../../model/forecast/counts.ts';
import { SUMMARY_HORIZONS_MS } from '../../model/forecast/summary.ts';

export type Curves = Record<Cause, Curve>;

function perCause<Value>(valueOf: (cause: Cause) => Value): Record<Cause, Value> {
  return Object.fromEntries(CAUSES.map((cause) => [cause, valueOf(cause)])) as Record<Cause, Value>;
}

/**
 * Makes a function that reads any curve at `ms`, by linear interpolation between the two nearest
 * horizons. A curve is 0 at 0 ms. `ms` must be from 0 to the last horizon.
 */
export function readerAt(ms: number): (curve: Curve) => number {
  const upper = SUMMARY_HORIZONS_MS.findIndex((knotMs) => knotMs >= ms);
  const fromMs = SUMMARY_HORIZONS_MS[upper - 1] ?? 0;
  const share = (ms - fromMs) / ((SUMMARY_HORIZONS_MS[upper] ?? ms) - fromMs);
  return (curve) => {
    const from = upper > 0 ? (curve[upper - 1] ?? 0) : 0;
    return from + share * ((curve[upper] ?? 0) - from);
  };
}

export function emptyCurves(): Curves {
  return perCause(() => SUMMARY_HORIZONS_MS.map(() => 0));
}

export function addCurves(sum: Curves, more: Curves): void {
  for (const cause of CAUSES) {
    const into = sum[cause];
    const from = more[cause];
    for (let i = 0; i < into.length; i++) into[i] = (into[i] ?? 0) + (from[i] ?? 0);
  }
}

export function sumOverCauses(curves: Curves, read: (curve: Curve) => number): number {
  let total = 0;
  for (const cause of CAUSES) total += read(curves[cause]);
  return total;
}

export const roundToThousandths = (wakeups: number): number => Math.round(wakeups * 1000) / 1000;

const readOneSecond = readerAt(1000);

export function wakeupsPerSecond(curves: Curves): number {
  return roundToThousandths(sumOverCauses(curves, readOneSecond));
}

export function wakeupsBetween(
  curves: Curves,
  fromMs: number,
  toMs: number,
): { expectedWakeups: number; byCause: ByCause } {
  const [readFrom, readTo] = [readerAt(fromMs), readerAt(toMs)];
  const read = (curve: Curve) => readTo(curve) - readFrom(curve);
  return {
    expectedWakeups: roundToThousandths(sumOverCauses(curves, read)),
    byCause: perCause((cause) => roundToThousandths(read(curves[cause]))),
  };
}
