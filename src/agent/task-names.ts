import type { HostEvent } from '../model/events.ts';

/**
 * The events as they would be without `--tasks`, for a service that would refuse them otherwise.
 * `hasCpuIdle`: the kernel reports its sleeps, so switches are traced only for their names.
 */
export function withoutTasks(events: readonly HostEvent[], hasCpuIdle: boolean): HostEvent[] {
  return events.flatMap((event): HostEvent | [] => {
    if (event.type === 'waking') return [];
    if (event.type === 'timer') return { ...event, byTask: undefined };
    if (event.type !== 'switch') return event;
    return hasCpuIdle ? [] : { ...event, task: undefined, pid: undefined };
  });
}
