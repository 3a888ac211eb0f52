/** Adds up the simulated wakeups and the streams, by cause, CPU and source. */
import { type ByCause, CAUSES, type Cause, type Label, labelled, perCause } from '../answers.ts';
import type { Sliced } from '../sliced.ts';
import type { WakeupOrigin } from '../wakeups/cause.ts';
import type { SimulationResult } from './simulation/simulation.ts';
import type { WakeupStream } from './streams.ts';

const STREAMS_BETWEEN_PAUSES = 64;

/** Cumulative expected wakeups, from now up to each of a list of times. */
export type Curve = number[];

export interface WakeupCounts {
  byCause: Record<Cause, Curve>;
  /** Up to the last of the times. */
  byCpu: Map<number, ByCause>;
  /** The largest first. */
  sources: ({ cause: Cause; curve: Curve } & Label)[];
}

/**
 * Counts up to each of `timesNs`, which rise. Where the simulation stopped short of one, its wakeups
 * are assumed to go on at their mean rate until then.
 */
export function* countWakeups(
  { cpus, toNs }: SimulationResult,
  streams: readonly WakeupStream[],
  timesNs: readonly number[],
): Sliced<WakeupCounts> {
  const endNs = timesNs.at(-1)!;
  const growth = timesNs.map((timeNs) => (toNs > 0 ? Math.max(1, timeNs / toNs) : 1));
  const sources = new Map<string, WakeupCounts['sources'][number]>();
  const curveOf = ({ cause, name, irq }: WakeupOrigin): Curve => {
    const key = `${cause}:${irq}:${name}`;
    let source = sources.get(key);
    if (!source) {
      sources.set(key, (source = { cause, ...labelled(name, irq), curve: timesNs.map(() => 0) }));
    }
    return source.curve;
  };

  const byCpu = new Map<number, ByCause>();
  for (const [cpu, { wakeups }] of cpus) {
    yield;
    const counts = perCause(() => 0);
    byCpu.set(cpu, counts);
    for (const { atNs, cause, name, chance } of wakeups) {
      if (atNs > endNs) break;
      const curve = curveOf({ cause, name, irq: null });
      for (let i = timesNs.length - 1; i >= 0 && timesNs[i]! >= atNs; i--) {
        curve[i]! += chance * growth[i]!;
      }
      counts[cause] += chance * growth.at(-1)!;
    }
  }
  for (const [index, stream] of streams.entries()) {
    if (index % STREAMS_BETWEEN_PAUSES === 0) yield;
    const curve = curveOf(stream);
    timesNs.forEach((timeNs, i) => (curve[i]! += stream.countBy(timeNs)));
    byCpu.get(stream.cpu)![stream.cause] += stream.countBy(endNs);
  }

  const byCause = perCause(() => timesNs.map(() => 0));
  for (const { cause, curve } of sources.values()) {
    curve.forEach((count, i) => (byCause[cause][i]! += count));
  }
  const largestFirst = [...sources.values()].sort((a, b) => b.curve.at(-1)! - a.curve.at(-1)!);
  return {
    byCause,
    byCpu,
    sources: largestFirst.filter(({ curve }) => roundCount(curve.at(-1)!) > 0),
  };
}

export function totalOfCauses(counts: ByCause): number {
  return roundCount(CAUSES.reduce((sum, cause) => sum + counts[cause], 0));
}

/** Nine decimals: the parts of an answer still add up, and rounding noise goes. So does -0. */
export function roundCount(count: number): number {
  return Math.round(count * 1e9) / 1e9 + 0;
}
