/** Tells the CPUs that never sleep, such as one that runs a polling task under `nohz_full`. */
import type { Cpu, HostState } from '../host-state.ts';
import { nsBetween } from '../time.ts';
import { BUSY_AFTER_INTERRUPTS, BUSY_AFTER_NS, NEAR_NS } from './constants.ts';

/** A CPU that has been awake for long, or that never sleeps. */
export function isBusy(state: HostState, cpu: Cpu): boolean {
  return isLongAwake(state, cpu) || neverSleeps(state, cpu);
}

/**
 * A CPU that never sleeps has no wakeups at any horizon. Any of these shows one:
 *
 * - It has been awake for long, and no earlier wakeup suggests that it will sleep again.
 * - For as long, all its interrupts have come while it ran a task.
 * - It takes interrupts without waking, on a host whose other CPUs report their wakeups.
 */
export function neverSleeps(state: HostState, cpu: Cpu): boolean {
  const { clock, reports, observation } = state;
  const { sleepState: sleep, interrupts } = cpu;
  if (cpu.offlineAt) return false;
  if (isLongAwake(state, cpu)) return !sleep?.log.lastAt;
  const inTask = sleep?.interruptsInTask;
  if (inTask && inTask.count >= BUSY_AFTER_INTERRUPTS) {
    if (!sleep.log.lastAt || nsBetween(inTask.since, clock) >= BUSY_AFTER_NS) return true;
  }
  if (!reports.cpuIdle || observation.awaitsSleep || sleep?.since) return false;
  // An interrupt is logged just before the wakeup that it causes, so that may be yet to come.
  if (sleep?.awakePeriod && nsBetween(sleep.awakePeriod.at, clock) > NEAR_NS) return true;
  // After a gap, its earlier interrupts count only if it has never been seen to wake.
  if (sleep?.log.lastAt) return sleep.interruptsWhileUnknown >= BUSY_AFTER_INTERRUPTS;
  return interrupts?.recent(BUSY_AFTER_INTERRUPTS).length === BUSY_AFTER_INTERRUPTS;
}

function isLongAwake({ clock }: HostState, { sleepState: sleep, offlineAt }: Cpu): boolean {
  if (offlineAt || !sleep?.since || sleep.asleep) return false;
  return nsBetween(sleep.since, clock) >= BUSY_AFTER_NS;
}
