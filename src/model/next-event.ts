/** The answer of the `next-event` routes. `now` is never before the host clock, and no query changes the host. */
import { type Expected, type NextEvent, labelled } from './answers.ts';
import { simulateCpus } from './forecast/forecast.ts';
import { INTERRUPT_FLOOR_NS } from './hit.ts';
import type { Cpu, HostState } from './host-state.ts';
import type { Host } from './host.ts';
import type { CpuInterrupts } from './interrupts/cpu-interrupts.ts';
import { DEFAULT_HORIZON_MS, HOST_LIMITS } from './limits.ts';
import { choose } from './next-wakeup/choose.ts';
import { distributionFromInterrupts } from './next-wakeup/from-interrupts.ts';
import { repeatsOf } from './next-wakeup/learn/timer-profile.ts';
import { NextWakeups, OFFLINE, needsSimulation } from './next-wakeup/next-wakeup.ts';
import { type ModelName, PREDICTORS } from './predictors/registry.ts';
import { type Sliced, atOnce } from './sliced.ts';
import {
  NS_PER_MS,
  type Time,
  addNs,
  compareTimes,
  formatTime,
  isBefore,
  nsBetween,
} from './time.ts';
import { nextTimers, timerWakeupsOf } from './timers/next-timer.ts';
import { isLearned } from './timers/timer.ts';
import { isBusy } from './wakeups/busy.ts';

interface NextEventQuery {
  now: Time;
  model: ModelName;
  horizonMs: number;
  /** Nothing is known of this much time before `now`. */
  afterNs: number;
}

/** The answers to each host's latest query, by CPU. They hold until the host or the query changes. */
const kept = new WeakMap<
  HostState,
  { revision: number; query: NextEventQuery; byCpu: Map<number, NextEvent> }
>();

/** Of a CPU's overdue timers, this many are searched for those that have been armed again. */
const REPEATED_TIMERS = 64;

export function nextEvent(
  { state }: Host,
  cpu: number,
  now: Time,
  model: ModelName,
  horizonMs = DEFAULT_HORIZON_MS,
  afterNs = 0,
): NextEvent {
  const known = state.cpus[cpu];
  if (!known)
    return { cpu, ...OFFLINE, busyShare: null, busy: false, irq: null, timer: null, next: null };
  return atOnce(nextEventsSliced(state, { now, model, horizonMs, afterNs }, [known]))[0]!;
}

export function nextEvents(
  { state }: Host,
  now: Time,
  model: ModelName,
  horizonMs = DEFAULT_HORIZON_MS,
  afterNs = 0,
): NextEvent[] {
  return atOnce(nextEventsSliced(state, { now, model, horizonMs, afterNs }, state.allCpus()));
}

/** The answers for some of a host's CPUs. */
export function* nextEventsSliced(
  state: HostState,
  query: NextEventQuery,
  cpus: readonly Cpu[],
): Sliced<NextEvent[]> {
  let latest = kept.get(state);
  if (latest?.revision !== state.revision || !isSameQuery(latest.query, query)) {
    kept.set(state, (latest = { revision: state.revision, query, byCpu: new Map() }));
  }
  const { byCpu } = latest;
  let answer: ((cpu: Cpu) => NextEvent) | undefined;
  for (const cpu of cpus) {
    if (byCpu.has(cpu.cpu)) continue;
    if (answer) yield;
    answer ??= yield* answerer(state, query, cpus.length === 1 ? cpu.cpu : undefined);
    byCpu.set(cpu.cpu, answer(cpu));
  }
  return cpus.map(({ cpu }) => copyOf(byCpu.get(cpu)!));
}

function* answerer(
  state: HostState,
  query: NextEventQuery,
  only?: number,
): Sliced<(cpu: Cpu) => NextEvent> {
  const { now, model, horizonMs, afterNs } = query;
  const horizonNs = Math.round(horizonMs * NS_PER_MS);
  const simulated = needsSimulation(state)
    ? yield* simulateCpus(state, now, horizonNs, afterNs)
    : null;
  const simulationOf = (cpu: number) => simulated!(cpu);
  const wakeups = new NextWakeups(state, { now, afterNs, horizonNs, simulationOf, only });
  const timerOf = nextTimers(state, now);
  return (known) => {
    const { cpu, interrupts } = known;
    const isOffline = state.timers.hierarchy.tree.leaves[cpu]?.state === 'offline';
    const irq = isOffline || !interrupts ? null : nextInterrupt(interrupts, model, now, afterNs);
    const timer = afterNs > 0 ? timerAfterUnknownTime(state, cpu, now) : timerOf(cpu);
    const next = irq && (!timer || irq.inNs < timer.inNs) ? irq : timer;
    return { cpu, ...wakeups.of(known), busy: isBusy(state, known), irq, timer, next };
  };
}

/** Of a whole CPU, or after an unknown time, of one `irq` if that is given. */
export function nextInterrupt(
  interrupts: CpuInterrupts,
  model: ModelName,
  now: Time,
  afterNs: number,
  irq?: number,
): Expected | null {
  if (afterNs === 0) return interrupts.predict(model, now);
  const predictor = PREDICTORS[model];
  if (predictor.kind === 'incremental')
    return interrupts.predictRepeating(predictor, now, afterNs, irq);
  const components = interrupts.components(addNs(now, -afterNs), irq);
  const spanNs = HOST_LIMITS.horizonMs * NS_PER_MS;
  const query = { now, afterNs, spanNs, share: 1, components, irq };
  return choose(distributionFromInterrupts(interrupts, query), now, spanNs, INTERRUPT_FLOOR_NS);
}

/** The timers that came due in the unknown time have run, and the periodic ones have been armed again. */
function timerAfterUnknownTime(state: HostState, cpu: number, now: Time): Expected | null {
  // Whether its tick is running is unknown.
  const wakeups = timerWakeupsOf(state, cpu, now, 0)
    .filter(({ cause, timer }) => cause !== 'tick' || timer)
    .map(({ cause, at, name }) => ({ cause, name, inNs: nsBetween(now, at!) }));
  const runsGlobal = state.timerModel === 'local';
  const successors = state.timers
    .successors(state.clock)
    .flatMap((owned) => (owned.cpu === cpu ? [owned.timer] : []));
  const overdue = state.timers.pending
    .earliestOn(cpu, REPEATED_TIMERS)
    .filter(({ expires }) => isBefore(expires, now));
  for (const timer of [...successors, ...overdue]) {
    const agoNs = nsBetween(timer.expires, now);
    const periodNs = repeatsOf(timer.series)?.periodNs;
    if (!periodNs || !isLearned(timer) || (timer.kind === 'global' && !runsGlobal)) continue;
    const inNs = Math.round(Math.max(0, Math.ceil(agoNs / periodNs)) * periodNs - agoNs);
    wakeups.push({ cause: 'timer', name: timer.name, inNs });
  }
  const [first] = wakeups.sort((a, b) => a.inNs - b.inNs);
  if (!first) return null;
  const { cause, inNs, name } = first;
  return { cause, at: formatTime(addNs(now, inNs)), inNs, ...labelled(name) };
}

function isSameQuery(a: NextEventQuery, b: NextEventQuery): boolean {
  if (a.model !== b.model || a.horizonMs !== b.horizonMs || a.afterNs !== b.afterNs) return false;
  return compareTimes(a.now, b.now) === 0;
}

/** A caller that changes its answer must not change the one that is kept. */
function copyOf(answer: NextEvent): NextEvent {
  const irq = answer.irq && { ...answer.irq };
  const timer = answer.timer && { ...answer.timer };
  const wakeup = answer.wakeup && { ...answer.wakeup };
  return { ...answer, wakeup, irq, timer, next: answer.next === answer.irq ? irq : timer };
}
