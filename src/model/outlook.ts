import type { Cause } from './answers.ts';

/** The horizons at which an outlook is exact. Between them it is interpolated. */
export const OUTLOOK_MS = [
  5, 10, 25, 50, 75, 100, 125, 150, 175, 200, 225, 250, 375, 500, 750, 1000, 2000, 5000, 10_000,
] as const;

/** Expected wakeups from the host clock up to each of `OUTLOOK_MS`. */
export type Curve = number[];

/** A host's forecast for every horizon, small enough to keep for each host of a fleet. */
export interface Outlook {
  byCause: Record<Cause, Curve>;
  /** The largest 16. */
  sources: { cause: Cause; name?: string; irq?: number; curve: Curve }[];
  /** The curves are extrapolated past this. */
  simulatedMs: number;
}
