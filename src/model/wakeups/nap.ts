/** Works out what a CPU that falls asleep has set its alarm for. */
import type { Time } from '../time.ts';
import { type Expiry, isDue, isSameExpiry } from '../timers/expiry.ts';
import type { Hierarchy } from '../timers/hierarchy.ts';
import type { Seat } from '../timers/tree.ts';
import type { Nap } from './episode.ts';
import type { Sleeper } from './sleeper.ts';

export function napOf(hierarchy: Hierarchy, sleeper: Sleeper, at: Time): Nap {
  const seat = hierarchy.seat(sleeper.cpu);
  const duty = seat.wakeup ?? lingeringDuty(seat, sleeper, at);
  const { nap: last } = sleeper;
  const dutySince = last && duty && isSameExpiry(duty, last.duty) ? last.dutySince : at;
  return { at, ticking: seat.state === 'active', duty, dutySince };
}

/**
 * By the rules, a CPU lets go of its duty if it wakes for it and finds another CPU active.
 * Recordings show that it lets go only of the groups that are active, and wakes again for the
 * earliest expiry in the highest idle group above it.
 */
function lingeringDuty(seat: Seat, { nap, episode }: Sleeper, now: Time): Expiry {
  if (seat.state !== 'idle' || !nap?.duty || episode?.ranTask) return null;
  if (!isDue(nap.duty, now)) return nap.duty;
  let duty: Expiry = null;
  for (let group = seat.parent; group && !group.migrator; group = group.parent) {
    duty = group.first?.queued ?? null;
  }
  return isDue(duty, now) ? null : duty;
}
