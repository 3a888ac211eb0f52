/** How much of its recent time a CPU has spent awake. */
import type { Cpu, HostState } from '../host-state.ts';
import { nsBetween } from '../time.ts';
import { isSameExpiry } from '../timers/expiry.ts';
import { isBusy, neverSleeps } from '../wakeups/busy.ts';
import { addSpan } from './learn/activity.ts';

/** From 0 to 1, over the last few seconds. Null if the CPU's events do not show it. */
export function busyShareOf(state: HostState, cpu: Cpu): number | null {
  if (cpu.offlineAt) return 0;
  if (neverSleeps(state, cpu)) return 1;
  const { history, sleepState } = cpu;
  const time = { awakeNs: 0, totalNs: 0, ...history?.awakeTime };
  if (sleepState?.since) {
    const { since, asleep, sleepEntry } = sleepState;
    // The sleep before a wakeup is counted only once all the evidence about that is in.
    const isUncounted = !asleep && sleepEntry && !isSameExpiry(history?.learnedAt ?? null, since);
    if (isUncounted) addSpan(time, Math.max(0, nsBetween(sleepEntry.at, since)), false);
    addSpan(time, Math.max(0, nsBetween(since, state.clock)), !asleep);
  }
  if (time.totalNs === 0) return isBusy(state, cpu) ? 1 : null;
  return Math.round((time.awakeNs / time.totalNs) * 1e4) / 1e4;
}
