/** The wakeups that follow from timers, on whichever CPU those are, by what their profiles have learned. */
import type { HostState } from '../../host-state.ts';
import { expDecay } from '../../statistics.ts';
import { type Time, addNs, isBefore, nsBetween } from '../../time.ts';
import { ON_TIME_NS } from '../../timers/constants.ts';
import { type OwnedTimer, isLearned } from '../../timers/timer.ts';
import { nsToNextTick } from '../../timers/tick.ts';
import type { WakeupOrigin } from '../../wakeups/cause.ts';
import { NEAR_NS } from '../../wakeups/constants.ts';
import {
  FOLLOWS_SLEEP_NS,
  MAX_REPEATS,
  MAX_SCANNED_TIMERS,
  MAX_SCHEDULED,
  MIN_CHANCE,
  MIN_FOLLOW_CHANCE,
  TASK_STARTS_NS,
} from '../constants.ts';
import type { ScheduledWakeup } from '../distribution.ts';
import { depthOf } from '../learn/latency.ts';
import {
  type Follows,
  OWNER,
  chanceToFire,
  deviationOfRepeat,
  followsOf,
  repeatsOf,
} from '../learn/timer-profile.ts';
import type { PeriodicWakeups, Sleep } from './sleep.ts';

/** No delay is taken to be steadier than this. */
const MIN_DEVIATION_NS = 20_000;
/** For normal errors, the standard deviation is this many times the mean absolute one. */
const STANDARD_PER_ABSOLUTE = 1.25;

/** By CPU, the timers due up to `until` that it has armed or is known to be woken by. */
export function timersByCpu(
  state: HostState,
  until: Time,
  only?: number,
): Map<number, OwnedTimer[]> {
  const byCpu = new Map<number, OwnedTimer[]>();
  const add = (cpu: number, owned: OwnedTimer) => {
    if (cpu === OWNER || (only !== undefined && cpu !== only)) return;
    const list = byCpu.get(cpu);
    if (!list) byCpu.set(cpu, [owned]);
    else if (list.at(-1) !== owned && list.length < 4 * MAX_SCHEDULED) list.push(owned);
  };
  const { timers, clock } = state;
  for (const owned of [
    ...timers.successors(clock),
    ...timers.pending.dueBy(until, MAX_SCANNED_TIMERS),
  ]) {
    const { timer } = owned;
    if (!isLearned(timer) || nsBetween(timer.expires, clock) > ON_TIME_NS) continue;
    add(owned.cpu, owned);
    for (const { cpu } of timer.series?.woken ?? []) add(cpu, owned);
    for (const { cpu } of timer.group?.woken ?? []) add(cpu, owned);
  }
  return byCpu;
}

/** The wakeups that follow from the expiries of pending timers, and from the repeats of periodic ones. */
export function wakeupsByTimers(sleep: Sleep, timers: readonly OwnedTimer[]): PeriodicWakeups {
  const { state, cpu, now, spanNs, isPresent } = sleep;
  let rate = 0;
  const scheduled: ScheduledWakeup[] = [];
  for (const owned of timers) {
    const { timer } = owned;
    const isOwn = owned.cpu === cpu.cpu;
    const isOwnHighres = isOwn && timer.kind === 'highres';
    if (isOwnHighres && isPresent) continue;
    const runsOwn = isOwn && (timer.kind !== 'global' || state.timerModel === 'local');
    const follows = followsOf(timer, isOwn ? OWNER : cpu.cpu, Number(runsOwn));
    if (!follows) continue;
    // `planned.ts` has the timers that the CPU itself runs in its present sleep. What is left here is the
    // chance that it is woken, out of the times when another CPU ran the timer.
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
    rate += (fires * (follows.runs + follows.soon + follows.onTick)) / periodNs;
    const first = Math.max(1, Math.floor((-firstNs - state.likelyTickNs) / periodNs));
    const last = Math.min(count, first + MAX_REPEATS, (spanNs - firstNs) / periodNs);
    for (let k = first; k <= last; k++) {
      const deviationNs = deviationOfRepeat(timer.series!, repeats, k);
      const chance = fires * expDecay(k * chanceToEnd);
      addExpiry(scheduled, sleep, owned, follows, firstNs + k * periodNs, deviationNs, chance);
    }
  }
  return { scheduled, rate };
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
  const spreadNs = STANDARD_PER_ABSOLUTE * delayDeviationNs + MIN_DEVIATION_NS;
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
