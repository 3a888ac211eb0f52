/** The memory of one CPU's windows in the report. Their lists have no spare room. */
import { HOST_LIMITS } from '../../../model/limits.ts';
import { SLEEP_EDGES_NS } from '../../../model/report/constants.ts';
import { STATE_COUNTS, type CpuCounts } from '../../../model/report/cpu-counts.ts';
import { fixedListBytes, objectBytes, stringBytes } from './sizes.ts';

const WINDOW = objectBytes(5, 2);
const SLEEPS = objectBytes(7, 2) + 2 * fixedListBytes(SLEEP_EDGES_NS.length);

export function windowsBytes({ list, packed }: CpuCounts): number {
  let bytes = packed === null ? 0 : stringBytes(packed.length);
  for (const { byOrigin, sleeps } of list) {
    bytes += WINDOW + fixedListBytes(byOrigin.length);
    if (!sleeps) continue;
    const { cutShort, ran, byState } = sleeps;
    bytes +=
      SLEEPS +
      fixedListBytes(cutShort.length) +
      fixedListBytes(ran.length) +
      fixedListBytes(byState.length);
  }
  return bytes;
}

/** The most that a window takes, packed or not, on a CPU with these origins and tasks. */
export function mostWindowBytes(origins: number, tasks: number, hasSleeps: boolean): number {
  // A packed count has up to 11 characters.
  if (!hasSleeps) return WINDOW + fixedListBytes(0) + 16 + 22 * origins;
  const states = fixedListBytes(HOST_LIMITS.idleStates * STATE_COUNTS.length);
  return WINDOW + SLEEPS + 2 * fixedListBytes(origins + 1) + fixedListBytes(tasks + 1) + states;
}
