/** A forecast's counts for every horizon at once, cheap enough to keep up for a whole fleet. */
import type { Host } from '../host.ts';
import { HOST_LIMITS } from '../limits.ts';
import { OUTLOOK_MS, type Outlook } from '../outlook.ts';
import { NS_PER_MS } from '../time.ts';
import { planOf } from './plan.ts';
import { simulate } from './simulation.ts';
import { COMPARED_NS, streamsOf } from './streams.ts';
import { perCause, rounded, tally } from './tally.ts';

const MARKS_NS = OUTLOOK_MS.map((ms) => ms * NS_PER_MS);
const MAX_SOURCES = 16;
/** Past the usual horizon, the simulation goes on only while it is nearly free. */
const FAR_STEPS = 2000;

export function outlookOf({ state }: Host): Outlook {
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
