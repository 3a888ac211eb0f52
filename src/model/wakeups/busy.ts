/** Tells the CPUs that never sleep, such as one that runs a polling task under `nohz_full`. */
import type { Cpu, HostState } from '../host-state.ts';
import { nsBetween } from '../time.ts';
import { BUSY_AFTER_INTERRUPTS, BUSY_AFTER_NS, NEAR_NS } from './constants.ts';

/**
 * A busy CPU has no wakeups, whatever interrupts it takes. Any of these shows one:
 *
 * - It woke long ago, and has not slept since.
 * - For as long, all its interrupts have come while it ran a task.
 * - It takes interrupts without waking, on a host whose other CPUs report their wakeups.
 */
export function isBusy({ clock, reports }: HostState, cpu: Cpu): boolean {
  const { sleepState: sleep, interrupts } = cpu;
  if (cpu.offlineAt) return false;
  if (sleep?.since && !sleep.asleep && nsBetween(sleep.since, clock) >= BUSY_AFTER_NS) return true;
  const inTask = sleep?.interruptsInTask;
  if (inTask && inTask.count >= BUSY_AFTER_INTERRUPTS) {
    if (!sleep.log.lastAt || nsBetween(inTask.since, clock) >= BUSY_AFTER_NS) return true;
  }
  if (!reports.cpuIdle || sleep?.since) return false;
  // An interrupt is logged just before the wakeup that it causes, so that may be yet to come.
  if (sleep?.awakePeriod && nsBetween(sleep.awakePeriod.at, clock) > NEAR_NS) return true;
  // After a gap, its earlier interrupts count only if it has never been seen to wake.
  if (sleep?.log.lastAt) return sleep.interruptsWhileUnknown >= BUSY_AFTER_INTERRUPTS;
  return interrupts?.recent(BUSY_AFTER_INTERRUPTS).length === BUSY_AFTER_INTERRUPTS;
}
