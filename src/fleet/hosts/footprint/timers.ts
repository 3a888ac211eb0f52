/** The memory of a host's timers, pending or ended, and of their profiles. */
import type { TimerEvent } from '../../../model/events.ts';
import type { HostState } from '../../../model/host-state.ts';
import {
  ENDED_TIMERS,
  KEPT_EXPIRIES,
  MAX_TIMER_GROUPS,
  MAX_TIMERS_IN_SERIES,
  MAX_WOKEN_CPUS,
} from '../../../model/next-wakeup/constants.ts';
import type { TimerProfile } from '../../../model/next-wakeup/learn/timer-profile.ts';
import { KEPT_SLOTS, MAX_AWAITING_SUCCESSOR } from '../../../model/timers/constants.ts';
import { isStale } from '../../../model/timers/expiry.ts';
import type { Timer } from '../../../model/timers/timer.ts';
import type { BatchAdditions } from './additions.ts';
import { BOX, ENTRY, ITEM, LIST, objectBytes, stringBytes, TIME } from './sizes.ts';

/** A timer with its two times, and without its strings. */
const TIMER = objectBytes(13, 1) + 2 * (TIME + BOX);
/** The slot of an id, with its entry in the map of ids. */
const SLOT = objectBytes(9) + ENTRY;
/** With its place in a queue, which may be half empty. */
const PENDING = TIMER + SLOT + 2 * ITEM;
/** With the most that any list says of its end. */
const ENDED = TIMER + objectBytes(8, 1) + 2 * TIME;
const PROFILE = objectBytes(10, 6) + 2 * LIST;
/** An entry of a profile's `woken`. */
const WOKEN = objectBytes(7, 6);
const FULL_PROFILE = PROFILE + MAX_WOKEN_CPUS * WOKEN;
/** A string without its characters. */
const STRING = stringBytes(0);

/** Visits the timers that have ended and are still kept, once for each list that has them. */
export function forEachEndedTimer(state: HostState, visit: (timer: Timer) => void): void {
  state.timers.kept.forEachEnded(visit);
  for (const { timer } of state.learner.expiries) visit(timer);
}

export function timersBytes(state: HostState, nameBytes: number): number {
  const { size, strings, profiles, vacantIds } = state.timers.pending;
  let pending = size * PENDING + strings.count * STRING + 2 * strings.length;
  for (const id of vacantIds) pending += SLOT + stringBytes(id.length);
  return (
    pending + profiles.count * PROFILE + profiles.woken * WOKEN + endedOf(state, nameBytes).bytes
  );
}

function endedOf(state: HostState, nameBytes: number): { count: number; bytes: number } {
  let count = 0;
  let bytes = 0;
  forEachEndedTimer(state, ({ name, task, group, series }) => {
    const names = 1 + Number(name !== null) + Number(task !== null);
    count++;
    bytes += ENDED + names * nameBytes + unheldBytes(group) + unheldBytes(series);
  });
  return { count, bytes };
}

function unheldBytes(profile: TimerProfile | null): number {
  return profile?.holders === 0 ? PROFILE + profile.woken.length * WOKEN : 0;
}

/** The most that a timer adds while it is pending, with a group of its own. */
export function armedBytes(stringCount: number, length: number): number {
  return PENDING + PROFILE + stringCount * STRING + 2 * length;
}

/** The most that an ended timer takes in one list. */
export function mostEndedBytes(nameBytes: number): number {
  return ENDED + 3 * nameBytes + 2 * FULL_PROFILE;
}

/** The most that these armings add in slots whose timers have gone again. */
function vacantBytes(armings: number, nameBytes: number): number {
  return Math.min(armings, KEPT_SLOTS) * (SLOT + nameBytes);
}

/** The ended timers that are kept for the whole host, and for each CPU. */
export const MOST_ENDED = {
  host: 2 * ENDED_TIMERS + KEPT_EXPIRIES,
  cpu: MAX_AWAITING_SUCCESSOR + 1,
};

/** The most that the profiles grow by, apart from the groups of the `armed` timers that stay pending. */
export function learnedBytes(
  armings: number,
  armed: number,
  expiries: number,
  profiles: number,
): number {
  const added = Math.min(armings, MAX_TIMER_GROUPS) + Math.min(armed, MAX_TIMERS_IN_SERIES);
  // Only the profiles of a timer that has just run learn whom it wakes.
  return added * PROFILE + Math.min(2 * expiries, profiles + added) * MAX_WOKEN_CPUS * WOKEN;
}

/** `nameBytes` is for the longest name after the batch. */
export function timersGrowthBytes(
  state: HostState,
  additions: BatchAdditions,
  nameBytes: number,
): number {
  const { host, byCpu, armed } = additions;
  const { pending } = state.timers;
  let bytes = vacantBytes(host.armings - armed.size, nameBytes);
  for (const event of armed.values()) bytes += armingBytes(event, pending.get(event.id));
  // The timers then share their groups, which `learnedBytes` counts.
  if (additions.hasFewGroups) bytes -= armed.size * PROFILE;

  const recent = host.wakeups > 0 ? state.learner.expiries.length : 0;
  bytes += learnedBytes(
    host.armings,
    armed.size,
    host.expiries + recent,
    pending.profiles.count + armed.size,
  );

  // Arming a pending timer ends it, and a pull can run all those of a CPU.
  const ends = host.ends + Math.min(host.armings, pending.size + host.armings - armed.size);
  const ended = endedOf(state, nameBytes);
  const most = MOST_ENDED.host + MOST_ENDED.cpu * (pending.cpuCount + byCpu.size);
  const pulled = Math.min(pending.size + host.armings, host.expiries * MOST_ENDED.cpu);
  // A profile that loses its last holder counts anew, for each ended timer that has it.
  const mayDrop = host.gaps > 0 || isStale(pending.earliest?.expires ?? null, additions.to);
  const changed = mayDrop || ends + host.armings + recent > 0 ? ended.count : 0;
  // One timer can be in three lists.
  const touched = 3 * (ends + pulled) + changed;
  const each = mostEndedBytes(nameBytes);
  return bytes + Math.max(0, Math.min(touched * each, most * each - ended.bytes));
}

function armingBytes({ id, name, byTask }: TimerEvent, old: Timer | undefined): number {
  const bytes = armedBytes(countOf(name, byTask), id.length + lengthOf(name, byTask));
  if (!old) return bytes;
  // The one that it replaces stays if the event is late.
  const oldBytes = armedBytes(
    countOf(old.name, old.task),
    id.length + lengthOf(old.name, old.task),
  );
  return PROFILE + Math.max(0, bytes - oldBytes);
}

type Name = string | null | undefined;

/** With the id. */
function countOf(name: Name, task: Name): number {
  return 1 + Number(typeof name === 'string') + Number(typeof task === 'string');
}

function lengthOf(name: Name, task: Name): number {
  return (name?.length ?? 0) + (task?.length ?? 0);
}
