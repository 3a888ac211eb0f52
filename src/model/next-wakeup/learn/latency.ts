/**
 * The wake latency: the time from when a CPU's own highres timer is due until the CPU reports that it is
 * awake. It is a few microseconds on bare metal, and can be a millisecond in a virtual machine.
 */
import { oldestFirst } from '../../lists.ts';
import {
  KEPT_LATENCIES,
  LONG_SLEEP_NS,
  MIN_HOST_LATENCIES,
  MIN_LATENCIES,
  PRIOR_LATENCY_NS,
} from '../constants.ts';

/** The latest latencies. A long sleep is a deeper one, with colder caches. */
export type Latencies = Record<'short' | 'long', Ring>;

/** In nanoseconds, oldest first. */
export type SavedLatencies = Record<keyof Latencies, number[]>;

interface Ring {
  readonly ns: number[];
  oldest: number;
}

const PRIOR_NS = [0, PRIOR_LATENCY_NS];

export function newLatencies({ short, long }: SavedLatencies = { short: [], long: [] }): Latencies {
  return { short: { ns: short, oldest: 0 }, long: { ns: long, oldest: 0 } };
}

export function saveLatencies({ short, long }: Latencies): SavedLatencies {
  return { short: oldestFirst(short.ns, short.oldest), long: oldestFirst(long.ns, long.oldest) };
}

export function depthOf(sleepNs: number): keyof Latencies {
  return sleepNs < LONG_SLEEP_NS ? 'short' : 'long';
}

export function learnLatency(
  latencies: Latencies,
  depth: keyof Latencies,
  latencyNs: number,
): void {
  const ring = depth === 'short' ? latencies.short : latencies.long;
  const { ns, oldest } = ring;
  if (ns.length < KEPT_LATENCIES) return void ns.push(latencyNs);
  ns[oldest] = latencyNs;
  ring.oldest = oldest + 1 < KEPT_LATENCIES ? oldest + 1 : 0;
}

/** The best sample that there is, in rising order. */
export function latencySample(
  cpu: Latencies | undefined,
  host: Latencies,
  depth: keyof Latencies,
): ArrayLike<number> {
  if (cpu && cpu[depth].ns.length >= MIN_LATENCIES) return new Float64Array(cpu[depth].ns).sort();
  const sample = [host[depth], host.long, host.short].find(
    ({ ns }) => ns.length >= MIN_HOST_LATENCIES,
  );
  return sample ? new Float64Array(sample.ns).sort() : PRIOR_NS;
}
