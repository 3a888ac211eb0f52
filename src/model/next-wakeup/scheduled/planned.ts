/** The wakeups that a CPU sets up for itself as it falls asleep. */
import type { Cpu, HostState } from '../../host-state.ts';
import { chanceOf } from '../../statistics.ts';
import { type Time, isBefore, nsBetween } from '../../time.ts';
import { ON_TIME_NS, SAME_TICK_NS } from '../../timers/constants.ts';
import { isSameExpiry } from '../../timers/expiry.ts';
import { timerWakeupsOf } from '../../timers/next-timer.ts';
import { nsToNextTick } from '../../timers/tick.ts';
import { MIN_CHANCE } from '../constants.ts';
import type { ScheduledWakeup } from '../distribution.ts';
import { depthOf } from '../learn/latency.ts';
import { chanceToFire } from '../learn/timer-profile.ts';
import type { Sleep } from './sleep.ts';

/** What a sleeping CPU has set its clock event device to, by the kernel's rules. */
export function plannedWakeups({ state, cpu, now, latencies }: Sleep): ScheduledWakeup[] {
  const { timers, wakeups, learner } = state;
  const { timersWake } = learner.outcomes;
  const all = timerWakeupsOf(state, cpu.cpu, now, ON_TIME_NS);
  // A CPU can fall asleep with a duty that the hierarchy's rules have ended.
  const duty = cpu.sleepState?.sleepEntry?.duty;
  if (duty && isBefore(now, duty) && !all.some(({ at }) => isSameExpiry(at, duty))) {
    all.push({ cause: 'pull', at: duty });
  }
  const planned: ScheduledWakeup[] = [];
  for (const { cause, at, name = null, timer } of all) {
    const queue = timer && timer.queue;
    const isHighres = queue === 'highres' || queue === 'tick';
    // The tick's timer holds the kernel's own choice among the wheel timers and the duty.
    if (!at || (timers.followsTick && !isHighres)) continue;
    const atNs = nsBetween(now, at);
    let chance = cause === 'tick' ? 1 : chanceOf(wakeups.hostStats.dutiesKept, 1);
    if (timer) chance = isHighres ? chanceOf(timersWake[queue], 1) : chanceToFire(timer, atNs);
    const reason =
      queue === 'tick' &&
      all.find((other) => other.at && Math.abs(nsBetween(other.at, at)) <= SAME_TICK_NS);
    const latenciesNs = latencies[depthOf(nsBetween(cpu.sleepState?.since ?? now, at))];
    // One that came due after the host's last report, and should have woken the CPU by now, is about to.
    const isOverdue = !isBefore(at, state.clock) && atNs + latenciesNs[latenciesNs.length - 1]! < 0;
    planned.push({
      cause: reason ? reason.cause : cause,
      name: reason ? (reason.cause === 'tick' ? null : (reason.name ?? null)) : name,
      irq: null,
      atNs: isOverdue ? 0 : atNs,
      chance,
      deviationNs: 0,
      latenciesNs,
    });
  }
  return planned;
}

/** The tick that a CPU leaves running when it falls asleep at `now`, after a task. */
export function tickAfterTask({ state, cpu, now, latencies }: Sleep): ScheduledWakeup[] {
  const chance = chanceOf(cpu.history?.awakePeriods.tickFollows, 0);
  if (chance < MIN_CHANCE) return [];
  const atNs = nsToNextTick(now, state.timers.ticks.anchor, state.likelyTickNs);
  return [
    {
      cause: 'tick',
      name: null,
      irq: null,
      atNs,
      chance,
      deviationNs: 0,
      latenciesNs: latencies.short,
    },
  ];
}

/** A highres timer of the CPU's came due after the host's last report, and long before `now`. */
export function hasMissedTimer({ timers, clock }: HostState, { cpu }: Cpu, now: Time): boolean {
  return (['highres', 'tick'] as const).some((queue) => {
    const timer = timers.pending.first(cpu, queue, (expires) => !isBefore(expires, clock));
    return !!timer && nsBetween(timer.expires, now) > ON_TIME_NS;
  });
}
