/** A CPU's next timer wakeup, from the reported state and the rules alone. Nothing learned enters. */
import type { Cause, Expected } from '../answers.ts';
import type { HostState } from '../host-state.ts';
import { labelled } from '../label.ts';
import { type Time, addNs, formatTime, laterOf, nsBetween } from '../time.ts';
import { type Expiry, isSameExpiry, isSooner, isStale, soonerOf } from './expiry.ts';
import type { HostTimers } from './host-timers.ts';
import type { Queue } from './pending.ts';
import { nsToNextTick } from './tick.ts';
import { type Member, type Seat, isSeat } from './tree.ts';

interface Alarm {
  cause: Cause;
  at: Expiry;
  name?: string | null | undefined;
}

/** Answers for any CPU at `now`. Ask one for many CPUs, since some of the work is shared. */
export function nextTimers(state: HostState, now: Time): (cpu: number) => Expected | null {
  let found: Expiry | undefined;
  const earliest = () => {
    if (found === undefined) {
      found = earliestLive(state.timers, state.timers.hierarchy.tree.root!, now);
    }
    return found;
  };
  return (cpu) => nextTimer(state, cpu, now, earliest);
}

function nextTimer(
  state: HostState,
  cpu: number,
  now: Time,
  earliest: () => Expiry,
): Expected | null {
  const seat = state.timers.hierarchy.tree.seats[cpu];
  if (!seat || seat.state === 'offline') return null;
  const armed = (queue: Queue, cause: Cause = 'timer'): Alarm => {
    const timer = state.timers.pending.first(cpu, queue, (expires) => !isStale(expires, now));
    return { cause, at: timer?.expires ?? null, name: timer?.name };
  };
  const runsOwn = seat.state === 'active' || state.timerModel === 'local';
  // On a tie the earlier entry wins, since it says more about the cause.
  const alarms = [armed('highres'), armed('pinned')];
  if (runsOwn) alarms.push(armed('global'));
  alarms.push(dutyOf(state, seat, now, earliest), armed('tick', 'tick'));
  if (alarms.at(-1)?.at === null) alarms.push(runningTick(state, seat, now));

  const { cause, at, name } = alarms.reduce((a, b) => (isSooner(b.at, a.at) ? b : a));
  if (!at) return null;
  const when = laterOf(at, now);
  return { cause, at: formatTime(when), inNs: nsBetween(now, when), ...labelled(name) };
}

/** A CPU that sleeps without having stopped its tick wakes on the next one. */
function runningTick(state: HostState, seat: Seat, now: Time): Alarm {
  const { tickNs } = state;
  if (tickNs === null || seat.state !== 'active' || !state.isAsleep(seat.cpu)) {
    return { cause: 'tick', at: null };
  }
  return { cause: 'tick', at: addNs(now, nsToNextTick(now, state.timers.ticks.anchor, tickNs)) };
}

/** What the hierarchy asks of a CPU. */
function dutyOf(
  { timers, timerModel }: HostState,
  seat: Seat,
  now: Time,
  earliest: () => Expiry,
): Alarm {
  const { hierarchy } = timers;
  let at = seat.state === 'active' ? hierarchy.quickCheck(seat, null) : seat.wakeup;
  if (timerModel === 'local') {
    at = isStale(seat.queued, now) ? null : seat.queued;
  } else if (isStale(at, now)) {
    const inCharge = seat.state === 'active' || hierarchy.allIdle;
    at = inCharge ? earliest() : null;
  }
  if (!at) return { cause: 'pull', at };
  const isOwn = isSameExpiry(at, seat.queued);
  const owner = isOwn ? seat : ownerOf(seat, at);
  const timer = owner && timers.pending.first(owner.cpu, 'global');
  const name = timer && isSameExpiry(timer.expires, at) ? timer.name : null;
  return { cause: isOwn ? 'timer' : 'pull', at, name };
}

/** The CPU that queued `expiry`, if it is still the first of a group above `seat`. */
function ownerOf(seat: Seat, expiry: Time): Seat | null {
  for (let group = seat.parent; group; group = group.parent) {
    if (group.first && isSameExpiry(group.first.queued, expiry)) return group.first;
  }
  return null;
}

/** The earliest expiry below `member` once the stale ones are gone. */
function earliestLive(timers: HostTimers, member: Member, now: Time): Expiry {
  if (!isSeat(member)) {
    return member.children.map((child) => earliestLive(timers, child, now)).reduce(soonerOf);
  }
  if (!isStale(member.queued, now)) return member.queued;
  return timers.pending.first(member.cpu, 'global', (at) => !isStale(at, now))?.expires ?? null;
}
