/**
 * The wake latency: the time from when a CPU's own highres timer is due until the CPU reports that it is
 * awake. It is a few microseconds on bare metal, and can be a millisecond in a virtual machine.
 */
import {
  KEPT_LATENCIES,
  LONG_SLEEP_NS,
  MIN_HOST_LATENCIES,
  MIN_LATENCIES,
  PRIOR_LATENCY_NS,
} from '../constants.ts';

/** The latest latencies in nanoseconds, oldest first. A long sleep is a deeper one, with colder caches. */
export type Latencies = Record<'short' | 'long', number[]>;

const PRIOR_NS = [0, PRIOR_LATENCY_NS];

export function newLatencies(): Latencies {
  return { short: [], long: [] };
}

export function depthOf(sleepNs: number): keyof Latencies {
  return sleepNs < LONG_SLEEP_NS ? 'short' : 'long';
}

export function learnLatency(latenciesNs: number[], latencyNs: number): void {
  if (latenciesNs.push(latencyNs) > KEPT_LATENCIES) latenciesNs.shift();
}

/** The best sample that there is, in rising order. */
export function latencySample(
  cpu: Latencies | undefined,
  host: Latencies,
  depth: keyof Latencies,
): ArrayLike<number> {
  if (cpu && cpu[depth].length >= MIN_LATENCIES) return new Float64Array(cpu[depth]).sort();
  const sample = [host[depth], host.long, host.short].find((ns) => ns.length >= MIN_HOST_LATENCIES);
  return sample ? new Float64Array(sample).sort() : PRIOR_NS;
}
