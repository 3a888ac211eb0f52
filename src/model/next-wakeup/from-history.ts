/**
 * The distribution of a CPU's next wakeup, from the pending timers and from what its host has learned.
 *
 * If the CPU was asleep when last heard of, either that sleep has lasted until `now`, or it has not.
 * In the first case much is known: how long it has slept, and what it has planned. In the second it is at
 * a random moment of some later sleep. The two are mixed by their chances, so the answer fades from one
 * to the other as the data ages.
 */
import type { Cpu, HostState } from '../host-state.ts';
import { type Time, addNs, nsBetween } from '../time.ts';
import type { OwnedTimer } from '../timers/pending.ts';
import { nsToNextTick } from '../timers/tick.ts';
import type { WakeupOrigin } from '../wakeups/cause.ts';
import { NEAR_NS } from '../wakeups/constants.ts';
import {
  type Distribution,
  afterUnknownTime,
  competingRisks,
  delayed,
  mixtureOf,
} from './distribution.ts';
import { LONG_AWAKE_NS } from './constants.ts';
import { remainingAwakeNs } from './learn/awake-periods.ts';
import { latencySample } from './learn/latency.ts';
import { type WeighedSleep, weighedSleeps } from './learn/sleeps.ts';
import {
  type Sleep,
  plannedWakeups,
  recurringWakeups,
  tickAfterTask,
  wakeupsByExpiries,
  wakeupsByTimers,
} from './scheduled.ts';
import { survivalOfUnforeseen } from './unforeseen.ts';

export interface Question {
  now: Time;
  /** Nothing is known of this much time before `now`. */
  afterNs: number;
  /** The longest wait that will be asked about. */
  spanNs: number;
  /** The pending timers that can wake it. */
  timers: readonly OwnedTimer[];
}

/** No wakeups on a tick are taken to come closer together than this. */
const MIN_TICK_SPREAD_NS = 50_000;

export function distributionFromHistory(
  state: HostState,
  cpu: Cpu,
  question: Question,
): Distribution {
  const { now, afterNs, spanNs, timers } = question;
  const latencies = latenciesOf(state, cpu);
  const { asleep = true, since = null } = cpu.sleepState ?? {};
  const knownAt = addNs(now, -afterNs);
  const sleptNs = asleep && since ? nsBetween(since, knownAt) : 0;
  const sleeps = cpu.history ? weighedSleeps(cpu.history.sleeps, sleptNs) : [];
  const later = (elapsedNs: number | null, sleepsFromNs = 0, followsTask = false) => {
    const from = addNs(now, sleepsFromNs);
    const unknownNs = afterNs + sleepsFromNs;
    const sleep = {
      state,
      cpu,
      now: from,
      unknownNs,
      spanNs,
      isPresent: false,
      followsTask,
      latencies,
    };
    return delayed(distributionOf(sleep, elapsedNs, sleeps, timers), sleepsFromNs);
  };
  if (!asleep && since) {
    const ranNs = nsBetween(since, knownAt);
    const usualNs = state.wakeups.followUps.usualAwakeNs(cpu.cpu);
    const leftNs = remainingAwakeNs(cpu.history?.awakePeriods, ranNs, usualNs);
    const stillAwake = leftNs.filter((ns) => ns + NEAR_NS >= afterNs);
    const sinceAsleep = stillAwake.length < leftNs.length ? later(null) : null;
    if (stillAwake.length === 0) return sinceAsleep!;
    return mixtureOf(
      leftNs.map((ns) =>
        stillAwake.includes(ns)
          ? later(0, Math.max(0, ns - afterNs), ranNs + ns >= LONG_AWAKE_NS)
          : sinceAsleep!,
      ),
    );
  }
  if (!since && afterNs > 0) return later(null);

  const sleep = {
    state,
    cpu,
    now: knownAt,
    unknownNs: 0,
    spanNs: afterNs + spanNs,
    isPresent: true,
    latencies,
  };
  const present = distributionOf(sleep, since && sleptNs, sleeps, timers);
  return afterUnknownTime(present, afterNs, () => later(null));
}

function latenciesOf({ learner }: HostState, { history }: Cpu): Sleep['latencies'] {
  const host = learner.outcomes.latencies;
  return {
    short: latencySample(history?.latencies, host, 'short'),
    long: latencySample(history?.latencies, host, 'long'),
  };
}

function distributionOf(
  sleep: Sleep,
  elapsedNs: number | null,
  sleeps: readonly WeighedSleep[],
  timers: readonly OwnedTimer[],
): Distribution {
  const { state, cpu, now, spanNs, isPresent, latencies } = sleep;
  let found: WakeupOrigin | undefined;
  const origin = () => (found ??= usualOrigin(cpu, isPresent));
  const scheduled = [
    ...(isPresent ? [...plannedWakeups(sleep), ...wakeupsByExpiries(sleep)] : []),
    ...(sleep.followsTask ? tickAfterTask(sleep) : []),
    ...wakeupsByTimers(sleep, timers),
    ...recurringWakeups(sleep, origin),
  ];
  const periodNs = state.likelyTickNs;
  const nextNs = nsToNextTick(now, state.timers.ticks.anchor, periodNs);
  const usualNs = latencies.short[Math.floor(0.8 * latencies.short.length)]!;
  const unforeseen = survivalOfUnforeseen(sleeps, {
    elapsedNs,
    // What a CPU plans as it falls asleep is unknown for any later sleep, however soon that begins.
    unknownNs: isPresent ? 0 : Math.max(sleep.unknownNs, NEAR_NS),
    spanNs,
    ticks: state.reports.wheelTimers ? { nextNs, periodNs } : null,
    tickSpreadNs: Math.min(Math.max(usualNs, MIN_TICK_SPREAD_NS), periodNs),
  });
  return competingRisks(scheduled, unforeseen, origin);
}

/**
 * The origin that has lately ended the most sleep. What a CPU plans for itself cannot end its present
 * sleep unforeseen, so that counts only if there is nothing else.
 */
function usualOrigin({ sleepState }: Cpu, isPresent: boolean): WakeupOrigin {
  const origins: (WakeupOrigin & { ns: number })[] = [];
  const { causes = [], names = [], irqs = [], intervalsNs = [] } = sleepState?.log ?? {};
  causes.forEach((cause, i) => {
    const [name, irq] = [names[i] ?? null, cause === 'irq' ? (irqs[i] ?? null) : null];
    const isPlanned = cause === 'tick' || cause === 'pull' || (cause === 'timer' && name !== null);
    if (isPresent && isPlanned) return;
    const known = origins.find((o) => o.cause === cause && o.name === name && o.irq === irq);
    if (known) known.ns += intervalsNs[i]!;
    else origins.push({ cause, name, irq, ns: intervalsNs[i]! });
  });
  return origins.reduce((a, b) => (b.ns > a.ns ? b : a), {
    cause: 'ipi',
    name: null,
    irq: null,
    ns: -1,
  });
}
