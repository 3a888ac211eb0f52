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
  curveByCpu: Map<number, Curve>;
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
  const last = timesNs.length - 1;
  const zeros = () => timesNs.map(() => 0);
  const sources = new Map<string, WakeupCounts['sources'][number]>();
  const curveOf = ({ cause, name, irq }: WakeupOrigin): Curve => {
    const key = `${cause}:${irq}:${name}`;
    let source = sources.get(key);
    if (!source) sources.set(key, (source = { cause, ...labelled(name, irq), curve: zeros() }));
    return source.curve;
  };
  // A host has many wakeups for each source, so these spare them the making of a key.
  const byName = perCause(() => new Map<string | null, Curve>());
  const growth = timesNs.map((timeNs) => (toNs > 0 ? Math.max(1, timeNs / toNs) : 1));

  const byCpu = new Map<number, ByCause>();
  const curveByCpu = new Map<number, Curve>();
  for (const [cpu, { wakeups }] of cpus) {
    yield;
    const [counts, ofCpu] = [perCause(() => 0), zeros()];
    byCpu.set(cpu, counts);
    curveByCpu.set(cpu, ofCpu);
    // Each is added at the first time that it counts for, and the curves are accumulated afterwards.
    let first = 0;
    for (const { atNs, cause, name, chance } of wakeups) {
      while (first <= last && timesNs[first]! < atNs) first++;
      if (first > last) break;
      let curve = byName[cause].get(name);
      if (!curve) byName[cause].set(name, (curve = curveOf({ cause, name, irq: null })));
      curve[first]! += chance;
      ofCpu[first]! += chance;
      counts[cause] += chance * growth[last]!;
    }
    accumulate(ofCpu, growth);
  }
  for (const { curve } of sources.values()) accumulate(curve, growth);

  for (const [index, stream] of streams.entries()) {
    if (index % STREAMS_BETWEEN_PAUSES === 0) yield;
    const count = addStream(stream, timesNs, curveOf(stream), curveByCpu.get(stream.cpu)!);
    byCpu.get(stream.cpu)![stream.cause] += count;
  }

  const byCause = perCause(zeros);
  for (const { cause, curve } of sources.values()) {
    curve.forEach((count, i) => (byCause[cause][i]! += count));
  }
  const largestFirst = [...sources.values()].sort((a, b) => b.curve.at(-1)! - a.curve.at(-1)!);
  return {
    byCause,
    byCpu,
    curveByCpu,
    sources: largestFirst.filter(({ curve }) => roundCount(curve.at(-1)!) > 0),
  };
}

/** Replaces each count with the sum up to it, times its `growth`. */
function accumulate(curve: Curve, growth: readonly number[]): void {
  let sum = 0;
  for (let i = 0; i < curve.length; i++) curve[i] = (sum += curve[i]!) * growth[i]!;
}

/** Adds it to both curves, and returns its count up to the last time. */
function addStream(
  stream: WakeupStream,
  timesNs: readonly number[],
  ofSource: Curve,
  ofCpu: Curve,
): number {
  let count = 0;
  for (let i = 0; i < timesNs.length; i++) {
    count = stream.countBy(timesNs[i]!);
    ofSource[i]! += count;
    ofCpu[i]! += count;
  }
  return count;
}

export function totalOfCauses(counts: ByCause): number {
  return roundCount(CAUSES.reduce((sum, cause) => sum + counts[cause], 0));
}

/** Nine decimals: the parts of an answer still add up, and rounding noise goes. So does -0. */
export function roundCount(count: number): number {
  return Math.round(count * 1e9) / 1e9 + 0;
}
