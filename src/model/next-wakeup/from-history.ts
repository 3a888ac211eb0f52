/**
 * The distribution of a CPU's next wakeup, from the pending timers and from what its host has learned.
 *
 * If the CPU was asleep when last heard of, either that sleep has lasted until `now`, or it has not.
 * In the first case much is known: how long it has slept, and what it has planned. In the second it is at
 * a random moment of some later sleep. The two are mixed by their chances, so the answer fades from one
 * to the other as the data ages. A CPU that was awake must first fall asleep, which it may do at any time.
 */
import { gapsSoFar } from '../gaps/observation.ts';
import { lastGapEnd } from '../gaps/observed-time.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { DEFAULT_MODEL } from '../predictors/registry.ts';
import { chanceOf } from '../statistics.ts';
import { type Time, addNs, isBefore, nsBetween } from '../time.ts';
import type { OwnedTimer } from '../timers/pending.ts';
import { nsToNextTick } from '../timers/tick.ts';
import type { WakeupOrigin } from '../wakeups/cause.ts';
import { NEAR_NS } from '../wakeups/constants.ts';
import { columnsOf, newWakeupLog } from '../wakeups/wakeup-log.ts';
import { LONG_AWAKE_NS, MIN_KNOWN_SHARE, RECURS_AFTER_SLEEP_NS } from './constants.ts';
import {
  type Distribution,
  type Query,
  type ScheduledWakeup,
  afterUnknownTime,
  competingRisks,
  delayed,
  mixtureOf,
  withPrediction,
} from './distribution.ts';
import { remainingAwakeNs } from './learn/awake-periods.ts';
import { latencySample } from './learn/latency.ts';
import { type PastSleep, type WeighedSleep, weighedSleeps } from './learn/sleeps.ts';
import { periodicWakeups } from './scheduled/by-recurrences.ts';
import { wakeupsByExpiries, wakeupsByTimers } from './scheduled/by-timers.ts';
import { hasMissedTimer, plannedWakeups, tickAfterTask } from './scheduled/planned.ts';
import type { KnownIrqs, Sleep } from './scheduled/sleep.ts';
import { survivalOfUnpredicted } from './unpredicted.ts';

/** No wakeups on a tick are taken to come closer together than this. */
const MIN_TICK_SPREAD_NS = 50_000;

/** `timers` are those that can wake the CPU. */
export function distributionFromHistory(
  state: HostState,
  cpu: Cpu,
  query: Query,
  timers: readonly OwnedTimer[],
  irqs: KnownIrqs,
): Distribution {
  const { now, spanNs } = query;
  const { asleep = true, since = null } = cpu.sleepState ?? {};
  // That nothing happened cannot be true if the CPU's own timer was due long before.
  const isPlausible = !asleep || !hasMissedTimer(state, cpu, addNs(now, -query.afterNs));
  const afterNs = isPlausible ? query.afterNs : nsBetween(state.clock, now);
  const knownAt = addNs(now, -afterNs);
  const gapEnd = cpu.loss?.at ?? lastGapEnd(gapsSoFar(cpu));
  // A sleep that began before a suspend has not really lasted that long.
  const sinceNs = since && !(gapEnd && isBefore(since, gapEnd)) ? nsBetween(since, knownAt) : null;
  const past = pastSleepsOf(state, cpu, gapEnd, asleep ? (sinceNs ?? 0) : 0);
  const host = state.learner.outcomes.latencies;
  const latencies = {
    short: latencySample(cpu.history?.latencies, host, 'short'),
    long: latencySample(cpu.history?.latencies, host, 'long'),
  };
  const laterSleep = (inNs: number): Sleep => {
    return {
      state,
      cpu,
      now: addNs(now, inNs),
      afterNs: afterNs + inNs,
      spanNs,
      isPresent: false,
      irqs,
      latencies,
    };
  };
  const atRandom = () => distributionOf(laterSleep(0), null, past, timers, []);

  if (sinceNs !== null && !asleep) {
    const usualNs = state.wakeups.followUps.usualAwakeNs(cpu.cpu);
    let longAsleep: Distribution | undefined;
    const cases = remainingAwakeNs(cpu.history?.awakePeriods, sinceNs, usualNs).map((leftNs) => {
      if (leftNs + NEAR_NS < afterNs) return (longAsleep ??= atRandom());
      const inNs = Math.max(0, leftNs - afterNs);
      const sleep = laterSleep(inNs);
      const ticks = sinceNs + leftNs >= LONG_AWAKE_NS ? tickAfterTask(sleep) : [];
      return delayed(distributionOf(sleep, 0, past, timers, ticks), inNs);
    });
    return cases.every((each) => each === longAsleep) ? longAsleep! : mixtureOf(cases);
  }
  if (!isPlausible || (sinceNs === null && afterNs > 0)) return atRandom();

  const sleep = {
    state,
    cpu,
    now: knownAt,
    afterNs: 0,
    spanNs: afterNs + spanNs,
    isPresent: true,
    irqs,
    latencies,
  };
  const planned = [...plannedWakeups(sleep), ...wakeupsByExpiries(sleep)];
  const present = withFastIrq(distributionOf(sleep, sinceNs, past, timers, planned), sleep);
  return afterUnknownTime(present, afterNs, atRandom);
}

/** `elapsedNs` is how long the sleep has lasted, or null for a random moment of it. */
function distributionOf(
  sleep: Sleep,
  elapsedNs: number | null,
  past: readonly WeighedSleep[],
  timers: readonly OwnedTimer[],
  planned: readonly ScheduledWakeup[],
): Distribution {
  const { state, cpu, now, spanNs, isPresent, latencies } = sleep;
  const byTimers = wakeupsByTimers(sleep, timers);
  const byRecurrences = periodicWakeups(sleep);
  let sleeps = withoutLostSources(past, 'recurrence', byRecurrences.rate);
  // The present sleep does not rest on repeats: a timer that is not pending now cannot end it.
  if (!isPresent) sleeps = withoutLostSources(sleeps, 'series', byTimers.rate);

  const periodNs = state.likelyTickNs;
  const nextNs = nsToNextTick(now, state.timers.ticks.anchor, periodNs);
  const usualNs = latencies.short[Math.floor(0.8 * latencies.short.length)]!;
  const unpredicted = survivalOfUnpredicted(sleeps, {
    elapsedNs,
    // What a CPU plans as it falls asleep is unknown for any later sleep, however soon that begins.
    afterNs: isPresent ? 0 : Math.max(sleep.afterNs, NEAR_NS),
    spanNs,
    ticks: state.reports.wheelTimers ? { nextNs, periodNs } : null,
    tickSpreadNs: Math.min(Math.max(usualNs, MIN_TICK_SPREAD_NS), periodNs),
  });
  const scheduled = [...planned, ...byTimers.scheduled, ...byRecurrences.scheduled];
  const isKnownAsleep = isPresent && elapsedNs !== null;
  return competingRisks(
    scheduled,
    unpredicted,
    () => usualOrigin(cpu, isKnownAsleep),
    isKnownAsleep,
  );
}

/** A timer that was armed before a gap is not known. So none predicts a sleep that is longer than the time since. */
function pastSleepsOf(
  state: HostState,
  cpu: Cpu,
  gapEnd: Time | null,
  elapsedNs: number,
): WeighedSleep[] {
  const sleeps = cpu.history ? weighedSleeps(cpu.history.sleeps, elapsedNs) : [];
  if (!gapEnd) return sleeps;
  const watchedNs = cpu.sleepState?.since ? nsBetween(gapEnd, state.clock) : 0;
  return sleeps.map((sleep) => {
    const isUnknown =
      sleep.lengthNs > watchedNs && sleep.leadNs < Infinity && sleep.predictedBy !== 'recurrence';
    return isUnknown ? { ...sleep, leadNs: 0, predictedBy: 'other' } : sleep;
  });
}

/**
 * A past wakeup is left to the periodic source that predicted it. But that source may since have been lost,
 * by a pause or a change of phase. So as far as the known ones fall short of the past rate, those wakeups
 * count as unpredicted after all.
 */
function withoutLostSources(
  sleeps: readonly WeighedSleep[],
  source: PastSleep['predictedBy'],
  knownRate: number,
): readonly WeighedSleep[] {
  let [count, totalNs] = [0, 0];
  for (const { predictedBy, weight, lengthNs } of sleeps) {
    if (predictedBy === source) count += weight;
    totalNs += weight * lengthNs;
  }
  const known = count > 0 ? (knownRate * totalNs) / (MIN_KNOWN_SHARE * count) : 1;
  if (known >= 1) return sleeps;
  return sleeps.flatMap((sleep) => {
    if (sleep.predictedBy !== source) return [sleep];
    const { weight } = sleep;
    return [
      { ...sleep, weight: weight * known },
      { ...sleep, weight: weight * (1 - known), leadNs: 0 },
    ];
  });
}

/** Recurrences are not looked for among short sleeps. There the interrupt predictor knows a device's pattern. */
function withFastIrq(distribution: Distribution, { cpu, now }: Sleep): Distribution {
  const { interrupts, sleepState } = cpu;
  if (!interrupts || nsBetween(interrupts.lastAt, now) > RECURS_AFTER_SLEEP_NS) return distribution;
  const next = interrupts.predict(DEFAULT_MODEL, now);
  if (next?.cause !== 'irq' || next.inNs > RECURS_AFTER_SLEEP_NS) return distribution;
  return withPrediction(distribution, next, chanceOf(sleepState?.irqsWake, 1));
}

/**
 * The origin that has lately ended the most sleep. What a CPU plans for itself cannot end its present
 * sleep unpredicted, so that counts only if there is nothing else.
 */
function usualOrigin({ sleepState }: Cpu, isPresent: boolean): WakeupOrigin {
  const origins: (WakeupOrigin & { ns: number })[] = [];
  const { causes, names, irqs, intervalsNs } = columnsOf(sleepState?.log ?? newWakeupLog());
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
