/** Takes out of events what an older service would refuse a whole batch for. */
import type { HostEvent } from '../../model/events.ts';

/** What a service knows. */
export interface Abilities {
  /** `switch` and `resume` events, and `inTask`. */
  switches: boolean;
  pids: boolean;
  /** `waking` events, and the names of tasks. */
  tasks: boolean;
  /** The `sampled` of a `lost` event. It came with binary batches, and the host's answer does not show it. */
  sampled: boolean;
}

export const FIRST_RELEASE: Abilities = {
  switches: false,
  pids: false,
  tasks: false,
  sampled: false,
};

/** Each ability came with a field of the host's answer. */
export function abilitiesOf(hostAnswer: object): Omit<Abilities, 'sampled'> {
  return {
    switches: 'quality' in hostAnswer,
    pids: 'unmovableIrqs' in hostAnswer,
    tasks: 'idleStates' in hostAnswer,
  };
}

/** `hasCpuIdle`: the kernel reports its sleeps, so switches are traced only for their names. */
export function eventsFor(
  { switches, pids, tasks, sampled }: Abilities,
  events: readonly HostEvent[],
  hasCpuIdle: boolean,
): HostEvent[] {
  const adapted = (event: HostEvent): HostEvent | undefined => {
    switch (event.type) {
      case 'lost':
        return sampled ? event : { ...event, sampled: undefined };
      case 'irq':
      case 'vector':
        return switches || event.inTask === undefined ? event : { ...event, inTask: undefined };
      case 'timer':
        if (tasks) return event;
        return { ...event, byTask: undefined, pid: pids ? event.pid : undefined };
      case 'switch':
        if (tasks) return event;
        if (!switches || hasCpuIdle) return undefined;
        return { ...event, task: undefined, pid: undefined, fromTask: undefined };
      case 'waking':
        return tasks ? event : undefined;
      case 'resume':
        return switches ? event : undefined;
      case 'sleep':
      case 'wake':
      case 'idle':
      case 'active':
      case 'timerCancel':
      case 'timerExpire':
      case 'pull':
      case 'online':
      case 'offline':
        return event;
    }
  };
  return events.map(adapted).filter((event) => event !== undefined);
}
