/** The wakeups of one CPU that are due at known times. Every time here is in nanoseconds after `now`. */
import type { Cpu, HostState } from '../host-state.ts';
import { chanceOf, expDecay } from '../statistics.ts';
import { type Time, addNs, isBefore, nsBetween } from '../time.ts';
import { ON_TIME_NS, SAME_TICK_NS } from '../timers/constants.ts';
import { isSameExpiry } from '../timers/expiry.ts';
import { timerWakeupsOf } from '../timers/next-timer.ts';
import { type OwnedTimer, queueOf } from '../timers/pending.ts';
import { nsToNextTick } from '../timers/tick.ts';
import { isLearned } from '../timers/timer-tracker.ts';
import type { WakeupOrigin } from '../wakeups/cause.ts';
import { NEAR_NS } from '../wakeups/constants.ts';
import {
  FOLLOWS_SLEEP_NS,
  MAX_REPEATS,
  MAX_SCANNED_TIMERS,
  MAX_SCHEDULED,
  MIN_CHANCE,
  MIN_FOLLOW_CHANCE,
  MIN_RECURRENCE_CHANCE,
  TASK_STARTS_NS,
} from './constants.ts';
import type { ScheduledWakeup } from './distribution.ts';
import { type Latencies, depthOf } from './learn/latency.ts';
import { chanceToRecur, periodsAheadOf, toleranceOf } from './learn/recurrences.ts';
import {
  type Follows,
  OWNER,
  chanceToFire,
  deviationOfRepeat,
  followsOf,
  repeatsOf,
} from './learn/timer-profile.ts';

/** The sleep whose end is in question. */
export interface Sleep {
  state: HostState;
  cpu: Cpu;
  now: Time;
  /** Nothing is known of this much time before `now`. */
  unknownNs: number;
  spanNs: number;
  /** It is the sleep that the CPU is known to be in. In any later one, the CPU may have planned anew. */
  isPresent: boolean;
  /** It begins at `now`, and after a long awake period. */
  followsTask?: boolean;
  latencies: Record<keyof Latencies, ArrayLike<number>>;
}

/** A mean absolute deviation is 0.8 of a standard one. No delay is taken to be steadier than this. */
const MIN_DEVIATION_NS = 20_000;

/** By CPU, the timers due up to `until` that it has armed or is known to be woken by. Earliest first. */
export function timersByCpu(
  state: HostState,
  until: Time,
  only?: number,
): Map<number, OwnedTimer[]> {
  const byCpu = new Map<number, OwnedTimer[]>();
  const add = (cpu: number, owned: OwnedTimer) => {
    if (cpu === OWNER || (only !== undefined && cpu !== only)) return;
    const timers = byCpu.get(cpu);
    if (!timers) byCpu.set(cpu, [owned]);
    else if (timers.at(-1) !== owned && timers.length < 4 * MAX_SCHEDULED) timers.push(owned);
  };
  for (const owned of state.timers.pending.dueBy(until, MAX_SCANNED_TIMERS)) {
    const { timer } = owned;
    if (!isLearned(timer) || nsBetween(timer.expires, state.clock) > ON_TIME_NS) continue;
    add(owned.cpu, owned);
    for (const { cpu } of timer.series?.woken ?? []) add(cpu, owned);
    for (const { cpu } of timer.group?.woken ?? []) add(cpu, owned);
  }
  return byCpu;
}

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
    const queue = timer && queueOf(timer);
    const isHighres = queue === 'highres' || queue === 'tick';
    // The tick's timer holds the kernel's own choice among the wheel timers and the duty.
    if (!at || (timers.followsTick && !isHighres)) continue;
    const atNs = nsBetween(now, at);
    let chance = cause === 'tick' ? 1 : chanceOf(wakeups.hostStats.dutiesKept, 1);
    if (timer) chance = isHighres ? chanceOf(timersWake[queue], 1) : chanceToFire(timer, atNs);
    const reason =
      queue === 'tick' &&
      all.find((other) => other.at && Math.abs(nsBetween(other.at, at)) <= SAME_TICK_NS);
    planned.push({
      cause: reason ? reason.cause : cause,
      name: reason ? (reason.cause === 'tick' ? null : (reason.name ?? null)) : name,
      irq: null,
      atNs,
      chance,
      deviationNs: 0,
      latenciesNs: latencies[depthOf(nsBetween(cpu.sleepState?.since ?? now, at))],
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

/** The wakeups that follow from the expiries of pending timers, and from the repeats of periodic ones. */
export function wakeupsByTimers(sleep: Sleep, timers: readonly OwnedTimer[]): ScheduledWakeup[] {
  const { state, cpu, now, spanNs, isPresent } = sleep;
  const scheduled: ScheduledWakeup[] = [];
  for (const owned of timers) {
    const { timer } = owned;
    const isOwn = owned.cpu === cpu.cpu;
    const isOwnHighres = isOwn && timer.kind === 'highres';
    if (isOwnHighres && isPresent) continue;
    const runsOwn = isOwn && (timer.kind !== 'global' || state.timerModel === 'local');
    const follows = followsOf(timer, isOwn ? OWNER : cpu.cpu, Number(runsOwn));
    if (!follows) continue;
    // In its present sleep, a CPU runs only what it has planned to. So it is given that another runs this.
    if (isPresent) {
      const others = Math.max(1 - follows.runs, follows.soon + follows.onTick, MIN_FOLLOW_CHANCE);
      follows.soon /= others;
      follows.onTick /= others;
      follows.runs = 0;
    }
    if (!isOwnHighres && follows.runs + follows.soon + follows.onTick < MIN_FOLLOW_CHANCE) continue;

    const firstNs = nsBetween(now, timer.expires);
    const fires = chanceToFire(timer, nsBetween(state.clock, timer.expires));
    const certain = { ...follows, runs: 1, soon: 0, onTick: 0 };
    addExpiry(scheduled, sleep, owned, isOwnHighres ? certain : follows, firstNs, 0, fires);
    const repeats = repeatsOf(timer.series);
    if (!repeats) continue;
    const { periodNs, chanceToEnd, count } = repeats;
    const first = Math.max(1, Math.floor((-firstNs - state.likelyTickNs) / periodNs));
    const last = Math.min(count, first + MAX_REPEATS, (spanNs - firstNs) / periodNs);
    for (let k = first; k <= last; k++) {
      const deviationNs = deviationOfRepeat(timer.series!, repeats, k);
      const chance = fires * expDecay(k * chanceToEnd);
      addExpiry(scheduled, sleep, owned, follows, firstNs + k * periodNs, deviationNs, chance);
    }
  }
  return scheduled;
}

/** The wakeups that may yet follow from timers that have run on other CPUs during the present sleep. */
export function wakeupsByExpiries(sleep: Sleep): ScheduledWakeup[] {
  const { state, cpu, now } = sleep;
  const scheduled: ScheduledWakeup[] = [];
  const since = cpu.sleepState?.since;
  for (const { timer, owner, runner, at, sleptAt } of state.learner.expiries) {
    if (!since || !isBefore(since, at) || runner === cpu.cpu) continue;
    const follows = followsOf(timer, owner === cpu.cpu ? OWNER : cpu.cpu);
    if (!follows || follows.soon + follows.onTick < MIN_FOLLOW_CHANCE) continue;
    if (sleptAt && nsBetween(sleptAt, now) > FOLLOWS_SLEEP_NS) follows.soon = 0;
    addExpiry(
      scheduled,
      sleep,
      { timer, cpu: owner },
      { ...follows, runs: 0 },
      nsBetween(now, timer.expires),
      0,
      1,
    );
  }
  return scheduled;
}

/** Adds the ways in which one expiry can wake the CPU. Each has its chance given that the earlier ones did not. */
function addExpiry(
  scheduled: ScheduledWakeup[],
  { state, cpu, now, latencies }: Sleep,
  { timer, cpu: owner }: OwnedTimer,
  { runs, soon, onTick, delayNs, deviationNs: delayDeviationNs, irq }: Follows,
  dueNs: number,
  dueDeviationNs: number,
  fires: number,
): void {
  const { name } = timer;
  const tickNs = state.likelyTickNs;
  let left = 1;
  const add = (
    origin: WakeupOrigin,
    share: number,
    atNs: number,
    deviationNs: number,
    latenciesNs: ScheduledWakeup['latenciesNs'],
  ) => {
    const chance = fires * share;
    if (chance < MIN_CHANCE) return;
    if (atNs > -NEAR_NS - 2 * deviationNs) {
      const { cause, name, irq } = origin;
      const given = chance / Math.max(left, chance);
      scheduled.push({ cause, name, irq, atNs, chance: given, deviationNs, latenciesNs });
    }
    left -= chance;
  };
  const latenciesNs = latencies[depthOf(2 * dueNs)];
  const cause = owner === cpu.cpu ? 'timer' : 'pull';
  add({ cause, name, irq: null }, runs, dueNs, dueDeviationNs, latenciesNs);

  const origin: WakeupOrigin =
    irq === null
      ? { cause: 'ipi', name, irq }
      : { cause: 'irq', name: cpu.interrupts?.nameOf(irq) ?? null, irq };
  const spreadNs = delayDeviationNs / 0.8 + MIN_DEVIATION_NS;
  const soonDeviationNs = Math.sqrt(dueDeviationNs * dueDeviationNs + spreadNs * spreadNs);
  add(origin, soon, dueNs + delayNs, soonDeviationNs, null);

  const runningNs = Math.round(dueNs) + TASK_STARTS_NS;
  if (4 * dueDeviationNs > tickNs) {
    add(origin, onTick, runningNs + tickNs / 2, dueDeviationNs + tickNs / 8, null);
  } else if (fires * onTick >= MIN_CHANCE) {
    const toTickNs = nsToNextTick(addNs(now, runningNs), state.timers.ticks.anchor, tickNs);
    add(origin, onTick, runningNs + toTickNs, 0, latenciesNs);
  }
}

/** The periodic wakeups that are known from their times alone. They are all put down to `origin`. */
export function recurringWakeups(sleep: Sleep, origin: () => WakeupOrigin): ScheduledWakeup[] {
  const { state, cpu, now, unknownNs, spanNs } = sleep;
  const scheduled: ScheduledWakeup[] = [];
  if (!cpu.history) return scheduled;
  const nowNs = nsBetween(cpu.history.startedAt, now);
  const since = cpu.sleepState?.asleep ? cpu.sleepState.since : null;
  const asleepFromNs = since ? nsBetween(now, since) : Infinity;
  for (const recurrence of cpu.history.recurrences.found) {
    const { periodNs, periods } = recurrence;
    const withinNs = toleranceOf(periodNs);
    const firstNs = recurrence.nextNs - nowNs;
    // Those that were due while the CPU was known to be asleep did not come.
    const passed = (ns: number) => Math.max(0, Math.ceil((ns - firstNs) / periodNs));
    const missed = Math.max(
      0,
      passed(-unknownNs - 2 * withinNs) - passed(asleepFromNs + 2 * withinNs),
    );
    if (missed + recurrence.missed > (periods > 2 ? 1 : 0)) continue;
    const next = chanceToRecur(
      state.learner.outcomes.recurrences,
      missed > 0 ? { ...recurrence, missed } : recurrence,
    );
    if (next < MIN_RECURRENCE_CHANCE) continue;
    const first = passed(-2 * withinNs);
    const last = Math.min(
      periodsAheadOf(recurrence) - 1,
      first + MAX_REPEATS,
      (spanNs - firstNs) / periodNs,
    );
    for (let k = first; k <= last; k++) {
      const chance = next * expDecay(k / (2 * periods));
      const deviationNs = 0.6 * withinNs * Math.sqrt(1 + k);
      const { cause, name, irq } = origin();
      scheduled.push({
        cause,
        name,
        irq,
        atNs: firstNs + k * periodNs,
        chance,
        deviationNs,
        latenciesNs: null,
      });
    }
  }
  return scheduled;
}
