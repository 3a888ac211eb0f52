/** Arithmetic on the curves of outlooks. */
import { CAUSES, type ByCause, type Cause } from '../model/answers.ts';
import { SUMMARY_HORIZONS_MS, type Curve } from '../model/forecast/summary.ts';

export type Curves = Record<Cause, Curve>;

function forEachCause<Value>(valueOf: (cause: Cause) => Value): Record<Cause, Value> {
  return Object.fromEntries(CAUSES.map((cause) => [cause, valueOf(cause)])) as Record<Cause, Value>;
}

/** Makes a function that reads any curve at `ms`. */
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
  return forEachCause(() => SUMMARY_HORIZONS_MS.map(() => 0));
}

export function addCurves(sum: Curves, more: Curves): void {
  for (const cause of CAUSES) {
    const into = sum[cause];
    const from = more[cause];
    for (let i = 0; i < into.length; i++) into[i] = (into[i] ?? 0) + (from[i] ?? 0);
  }
}

export function totalOf(curves: Curves, read: (curve: Curve) => number): number {
  let total = 0;
  for (const cause of CAUSES) total += read(curves[cause]);
  return total;
}

export const rounded = (wakeups: number): number => Math.round(wakeups * 1000) / 1000;

export function wakeupsBetween(
  curves: Curves,
  fromMs: number,
  toMs: number,
): { expectedWakeups: number; byCause: ByCause } {
  const [readFrom, readTo] = [readerAt(fromMs), readerAt(toMs)];
  const read = (curve: Curve) => readTo(curve) - readFrom(curve);
  return {
    expectedWakeups: rounded(totalOf(curves, read)),
    byCause: forEachCause((cause) => rounded(read(curves[cause]))),
  };
}
