/**
 * Which events are late. Each CPU's events must be applied in time order, so one from before its
 * CPU's latest is left out.
 *
 * The `cpu` of a wheel timer is its owner, and any CPU may have armed it there. If the CPUs are
 * reported one after another, such an event comes long before those of the owner itself. So it does
 * not make them late.
 */
import type { HostEvent } from '../events.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { type Time, isBefore } from '../time.ts';

export function armsWheelTimer(event: HostEvent): boolean {
  return event.type === 'timer' && event.kind !== 'highres';
}

/** The time that `event` should have come after, or null if it is not late. */
export function lateAfter(cpu: Cpu | undefined, event: HostEvent): Time | null {
  const latest = cpu?.lastEventAt ?? (armsWheelTimer(event) ? cpu?.lastArmedAt : null);
  return latest && isBefore(event.ts, latest) ? latest : null;
}

/** Whether an event is about an earlier use of a timer's id, whose later use another CPU has reported. */
export function isOutdated({ timers }: HostState, event: HostEvent): boolean {
  const { type } = event;
  if (type !== 'timer' && type !== 'timerCancel' && type !== 'timerExpire') return false;
  return isBefore(event.ts, timers.pending.get(event.id)?.armedAt ?? event.ts);
}
