/** A forecast's counts for every horizon at once, cheap enough to keep up for a whole fleet. */
import type { Cause } from '../answers.ts';
import type { Host } from '../host.ts';
import { HOST_LIMITS } from '../limits.ts';
import { NS_PER_MS } from '../time.ts';
import { planOf } from './plan.ts';
import { simulate } from './simulation.ts';
import { COMPARED_NS, streamsOf } from './streams.ts';
import { perCause, rounded, tally } from './tally.ts';

/** The horizons at which an outlook is exact. Between them it is interpolated. */
export const SUMMARY_HORIZONS_MS = [
  5, 10, 25, 50, 75, 100, 125, 150, 175, 200, 225, 250, 375, 500, 750, 1000, 2000, 5000, 10_000,
] as const;

/** Expected wakeups from the host clock up to each of `OUTLOOK_MS`. */
export type Curve = number[];

/** A host's forecast for every horizon, small enough to keep for each host of a fleet. */
export interface ForecastSummary {
  byCause: Record<Cause, Curve>;
  /** The largest 16. */
  sources: { cause: Cause; name?: string; irq?: number; curve: Curve }[];
  /** The curves are extrapolated past this. */
  simulatedMs: number;
}

const MARKS_NS = SUMMARY_HORIZONS_MS.map((ms) => ms * NS_PER_MS);
const MAX_SOURCES = 16;
/** Past the usual horizon, the simulation goes on only while it is nearly free. */
const FAR_STEPS = 2000;

export function summariseForecast({ state }: Host): ForecastSummary {
  const plan = planOf(state, state.clock);
  const limit = (atNs: number) => (atNs <= COMPARED_NS ? HOST_LIMITS.forecastSteps : FAR_STEPS);
  const simulated = simulate(plan, MARKS_NS.at(-1)!, limit);
  const { byCause, sources } = tally(simulated, streamsOf(plan, simulated), MARKS_NS);
  return {
    byCause: perCause((cause) => byCause[cause].map(rounded)),
    sources: sources.slice(0, MAX_SOURCES).map((s) => ({ ...s, curve: s.curve.map(rounded) })),
    simulatedMs: simulated.toNs / NS_PER_MS,
  };
}
