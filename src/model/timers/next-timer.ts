/** A CPU's next timer wakeup, from the reported state and the kernel's rules. It uses no statistics. */
import { type Cause, type Expected, labelled } from '../answers.ts';
import type { HostState } from '../host-state.ts';
import { type Time, addNs, formatTime, isBefore, laterOf, nsBetween } from '../time.ts';
import { SAME_TICK_NS, STALE_NS } from './constants.ts';
import { type Expiry, isSameExpiry, isSooner, isStale, soonerOf } from './expiry.ts';
import type { HostTimers } from './host-timers.ts';
import type { Timer, TimerQueue } from './timer.ts';
import { nsToNextTick } from './tick.ts';
import { type Member, type HierarchyCpu, isLeaf } from './hierarchy/tree.ts';

export interface TimerWakeup {
  cause: Cause;
  at: Expiry;
  name?: string | null | undefined;
  /** Absent for a duty, and for a tick whose timer is not reported. */
  timer?: Timer | undefined;
}

/** Returns a function that answers for any CPU at `now`. Its calls share some of their work. */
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
  const wakeups = timerWakeupsOf(state, cpu, now, STALE_NS, earliest);
  if (wakeups.length === 0) return null;
  const { cause, at, name } = wakeups.reduce((a, b) => (isSooner(b.at, a.at) ? b : a));
  if (!at) return null;
  const when = laterOf(at, now);
  return { cause, at: formatTime(when), inNs: nsBetween(now, when), ...labelled(name) };
}

/** The first wakeup of each kind, leaving out those that are more than `overdueNs` late. */
export function timerWakeupsOf(
  state: HostState,
  cpu: number,
  now: Time,
  overdueNs: number,
  earliest = () => earliestLive(state.timers, state.timers.hierarchy.tree.root!, now),
): TimerWakeup[] {
  const leaf = state.timers.hierarchy.tree.leaves[cpu];
  if (!leaf || leaf.state === 'offline') return [];
  const isLive = (at: Time) => nsBetween(at, now) <= overdueNs;
  const wheelFrom = wheelWakesFrom(state, cpu);
  const armed = (queue: TimerQueue, cause: Cause = 'timer'): TimerWakeup => {
    const from = queue === 'global' || queue === 'pinned' ? wheelFrom : null;
    const canWake = (at: Time) => isLive(at) && !(from && isBefore(at, from));
    const timer = state.timers.pending.first(cpu, queue, canWake);
    return { cause, at: timer?.expires ?? null, name: timer?.name, timer };
  };
  const runsOwn = leaf.state === 'active' || state.timerModel === 'local';
  // On a tie the earlier entry wins, since it says more about the cause.
  const wakeups = [armed('highres'), armed('pinned')];
  if (runsOwn) wakeups.push(armed('global'));
  if (!wheelFrom || !runsOwn) wakeups.push(dutyOf(state, leaf, now, earliest));
  wakeups.push(armed('tick', 'tick'));
  if (wakeups.at(-1)?.at === null) wakeups.push(runningTick(state, leaf, now));
  return wakeups.filter(({ at }) => at && isLive(at));
}

/**
 * The time before which no wheel timer wakes a sleeping CPU, or null if there is none such.
 *
 * Some tools misprint a timer's flags, and some kernels before 6.9 print none, so that a deferrable
 * timer passes for one that wakes its CPU. But a CPU sets its tick's timer to the first wheel timer
 * that it must wake for. So one that is due before that is deferrable.
 */
export function wheelWakesFrom(state: HostState, cpu: number): Time | null {
  const { pending } = state.timers;
  const tick = pending.first(cpu, 'tick');
  const isInDoubt =
    state.timerModel === 'local' || pending.first(cpu, 'pinned')?.kind === 'unknown';
  if (!tick || !isInDoubt || !state.cpus[cpu]?.sleepState?.since || !state.isAsleep(cpu))
    return null;
  return addNs(tick.expires, -SAME_TICK_NS);
}

/** A CPU that sleeps without having stopped its tick wakes on the next one. */
function runningTick(state: HostState, leaf: HierarchyCpu, now: Time): TimerWakeup {
  const { tickNs } = state;
  if (tickNs === null || leaf.state !== 'active' || !state.isAsleep(leaf.cpu)) {
    return { cause: 'tick', at: null };
  }
  return { cause: 'tick', at: addNs(now, nsToNextTick(now, state.timers.ticks.anchor, tickNs)) };
}

/**
 * When a CPU must wake for global timers: an idle one at its wakeup duty, and an active one at the
 * duty that it would take if it went idle now. A stale duty moves on to the next expiry in the tree.
 */
function dutyOf(
  { timers, timerModel }: HostState,
  leaf: HierarchyCpu,
  now: Time,
  earliest: () => Expiry,
): TimerWakeup {
  const { hierarchy } = timers;
  let at = leaf.state === 'active' ? hierarchy.quickCheck(leaf, null) : leaf.wakeup;
  if (timerModel === 'local') {
    at = isStale(leaf.queued, now) ? null : leaf.queued;
  } else if (isStale(at, now)) {
    const inCharge = leaf.state === 'active' || hierarchy.allIdle;
    at = inCharge ? earliest() : null;
  }
  if (!at) return { cause: 'pull', at };
  const isOwn = isSameExpiry(at, leaf.queued);
  const owner = isOwn ? leaf : ownerOf(leaf, at);
  const timer = owner && timers.pending.first(owner.cpu, 'global');
  const name = timer && isSameExpiry(timer.expires, at) ? timer.name : null;
  return { cause: isOwn ? 'timer' : 'pull', at, name };
}

/** The CPU that queued `expiry`, if it is still the first of a group above `leaf`. */
function ownerOf(leaf: HierarchyCpu, expiry: Time): HierarchyCpu | null {
  for (let group = leaf.parent; group; group = group.parent) {
    if (group.first && isSameExpiry(group.first.queued, expiry)) return group.first;
  }
  return null;
}

/** The earliest expiry below `member` once the stale ones are gone. */
function earliestLive(timers: HostTimers, member: Member, now: Time): Expiry {
  if (!isLeaf(member)) {
    return member.children.map((child) => earliestLive(timers, child, now)).reduce(soonerOf);
  }
  if (!isStale(member.queued, now)) return member.queued;
  return timers.pending.first(member.cpu, 'global', (at) => !isStale(at, now))?.expires ?? null;
}
