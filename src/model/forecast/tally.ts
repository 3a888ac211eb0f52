/** Adds up the simulated wakeups and the streams, by cause, CPU and source. */
import { type ByCause, CAUSES, type Cause } from '../answers.ts';
import { type Label, labelled } from '../label.ts';
import type { Origin } from '../wakeups/episode.ts';
import type { Simulated } from './simulation.ts';
import type { Stream } from './streams.ts';

/** Expected wakeups from now up to each of the marks. */
type Curve = number[];

export interface Tally {
  byCause: Record<Cause, Curve>;
  /** Up to the last mark. */
  byCpu: Map<number, ByCause>;
  /** The largest first. */
  sources: ({ cause: Cause; curve: Curve } & Label)[];
}

/** `marksNs` rise. Past where the simulation stopped, its wakeups are taken to keep their rate. */
export function tally(
  { actors, toNs }: Simulated,
  streams: readonly Stream[],
  marksNs: readonly number[],
): Tally {
  const endNs = marksNs.at(-1)!;
  const growth = marksNs.map((markNs) => (toNs > 0 ? Math.max(1, markNs / toNs) : 1));
  const sources = new Map<string, Tally['sources'][number]>();
  const curveOf = ({ cause, name, irq }: Origin): Curve => {
    const key = `${cause}:${irq}:${name}`;
    let source = sources.get(key);
    if (!source) {
      sources.set(key, (source = { cause, ...labelled(name, irq), curve: marksNs.map(() => 0) }));
    }
    return source.curve;
  };

  const byCpu = new Map<number, ByCause>();
  for (const [cpu, { wakeups }] of actors) {
    const counts = perCause(() => 0);
    byCpu.set(cpu, counts);
    for (const { atNs, cause, name, chance } of wakeups) {
      if (atNs > endNs) break;
      const curve = curveOf({ cause, name, irq: null });
      for (let i = marksNs.length - 1; i >= 0 && marksNs[i]! >= atNs; i--) {
        curve[i]! += chance * growth[i]!;
      }
      counts[cause] += chance * growth.at(-1)!;
    }
  }
  for (const stream of streams) {
    const curve = curveOf(stream);
    marksNs.forEach((markNs, i) => (curve[i]! += stream.countBy(markNs)));
    byCpu.get(stream.cpu)![stream.cause] += stream.countBy(endNs);
  }

  const byCause = perCause(() => marksNs.map(() => 0));
  for (const { cause, curve } of sources.values()) {
    curve.forEach((count, i) => (byCause[cause][i]! += count));
  }
  const largestFirst = [...sources.values()].sort((a, b) => b.curve.at(-1)! - a.curve.at(-1)!);
  return {
    byCause,
    byCpu,
    sources: largestFirst.filter(({ curve }) => rounded(curve.at(-1)!) > 0),
  };
}

export function perCause<T>(valueOf: (cause: Cause) => T): Record<Cause, T> {
  const values = {} as Record<Cause, T>;
  for (const cause of CAUSES) values[cause] = valueOf(cause);
  return values;
}

export function totalOf(counts: ByCause): number {
  return rounded(CAUSES.reduce((sum, cause) => sum + counts[cause], 0));
}

/** Enough digits that the parts of an answer add up, and no noise from the arithmetic. */
export function rounded(count: number): number {
  return Math.round(count * 1e9) / 1e9 + 0;
}
