/** Questions about a host's present. `now` is never before its clock, and no query changes it. */
import {
  type CpuDetail,
  type HierarchyView,
  type IrqDetail,
  type RecentWakeups,
  causeOfIrq,
  labelled,
} from './answers.ts';
import { gapsSoFar } from './gaps/observation.ts';
import { nextInterrupt } from './next-event.ts';
import type { ModelName } from './predictors/registry.ts';
import type { Cpu, HostState } from './host-state.ts';
import { LISTED_INTERRUPTS } from './interrupts/constants.ts';
import type { Host } from './host.ts';
import { type Sliced, mapSliced } from './sliced.ts';
import { type Time, addNs, formatTime, isBefore, laterOf, nsBetween } from './time.ts';
import type { Expiry } from './timers/expiry.ts';
import { migratorOf } from './timers/hierarchy/hierarchy.ts';
import { cpusBelow } from './timers/hierarchy/tree.ts';
import { observedShareOf } from './quality/quality.ts';
import { isBusy } from './wakeups/busy.ts';
import { attributeWakeup } from './wakeups/cause.ts';
import { LOGGED_WAKEUPS } from './wakeups/constants.ts';
import { type PastWakeup, loggedWakeups } from './wakeups/wakeup-log.ts';

const LISTED_TIMERS = 1000;

function isBusyCpu(state: HostState, number: number): boolean {
  const cpu = state.cpus[number];
  return cpu !== undefined && isBusy(state, cpu);
}

export function cpuDetail({ state }: Host, cpu: number): CpuDetail {
  const { pending, hierarchy } = state.timers;
  const interrupts = state.cpus[cpu]?.interrupts?.recent(LISTED_INTERRUPTS) ?? [];
  const known = state.cpus[cpu];
  const busy = isBusyCpu(state, cpu);
  const gaps = ((known && gapsSoFar(known)) ?? state.observation.gaps).spans;
  return {
    cpu,
    state: hierarchy.tree.leaves[cpu]?.state ?? 'idle',
    isolated: hierarchy.tree.leaves[cpu]?.isolated ?? false,
    asleep: !busy && state.isAsleep(cpu),
    busy,
    sleepKnown: busy || !!known?.sleepState?.since,
    observedShare: known ? observedShareOf(state, known) : null,
    gaps: gaps
      .filter(({ from, to }) => isBefore(from, to))
      .map(({ from, to }) => ({ from: formatTime(from), to: formatTime(to) })),
    lastEventAt: formatExpiry(known && latestEventAt(known)),
    pendingTimers: pending.countOn(cpu),
    timers: pending.earliestOn(cpu, LISTED_TIMERS).map(({ id, kind, name, expires }) => ({
      id,
      kind,
      ...labelled(name),
      expires: formatTime(expires),
    })),
    interrupts: interrupts.map(({ irq, ts, name }) => ({
      irq,
      ts: formatTime(ts),
      ...labelled(name),
    })),
  };
}

export function* irqDetails(
  { state, settings }: Host,
  now: Time,
  model: ModelName,
  afterNs = 0,
): Sliced<IrqDetail[]> {
  const unmovable = new Set(settings.unmovableIrqs);
  const details: IrqDetail[] = [];
  for (const { cpu, interrupts } of state.allCpus()) {
    if (!interrupts) continue;
    for (const detail of yield* interrupts.describe(addNs(now, -afterNs), model)) {
      const { irq, kind } = detail;
      const next = afterNs > 0 ? nextInterrupt(interrupts, model, now, afterNs, irq) : detail.next;
      details.push({ cpu, ...detail, next, movable: kind === 'device' && !unmovable.has(irq) });
      yield;
    }
  }
  return details.sort((a, b) => a.cpu - b.cpu || a.irq - b.irq);
}

export function hierarchyView({ state }: Host): HierarchyView {
  const { root, groups, leaves } = state.timers.hierarchy.tree;
  const pulls = state.timerModel === 'pull';
  return {
    levels: root ? root.level + 1 : 0,
    groups: groups
      .toSorted((a, b) => a.level - b.level)
      .map((group) => ({
        id: group.id,
        level: group.level,
        node: group.node,
        parent: group.parent?.id ?? null,
        cpus: cpusBelow(group).sort((a, b) => a - b),
        migratorCpu: migratorOf(group)?.cpu ?? null,
        nextExpiry: pulls ? formatExpiry(group.first?.queued) : null,
      })),
    cpus: leaves
      .filter((leaf) => leaf !== undefined)
      .map(({ cpu, state, queued, wakeup }) => ({
        cpu,
        state,
        nextGlobal: formatExpiry(queued),
        wakeup: formatExpiry(pulls ? wakeup : queued),
      })),
  };
}

export function* recentWakeups({ state }: Host): Sliced<RecentWakeups> {
  const cpus = yield* mapSliced(state.allCpus(), (cpu) => {
    const reported = state.wakeups.hostStats.reportsSleep ? wakeupsOf(cpu, state.clock) : [];
    const past =
      reported.length > 0 || isBusy(state, cpu) ? reported : interruptsOf(cpu, state.clock);
    const wakeups = past.map(({ agoNs, cause, name, irq }) => ({
      cause,
      agoNs,
      ...labelled(name, cause === 'irq' ? irq : null),
    }));
    return { cpu: cpu.cpu, wakeups };
  });
  return { cpus };
}

/** The logged wakeups, and the one under way with the cause that its evidence gives so far. */
function wakeupsOf({ sleepState }: Cpu, now: Time): PastWakeup[] {
  const past = sleepState ? loggedWakeups(sleepState.log, now) : [];
  if (!sleepState?.awakePeriod?.wokeAt) return past;
  const agoNs = nsBetween(sleepState.awakePeriod.wokeAt, now);
  return [...past, { ...attributeWakeup(sleepState.awakePeriod, sleepState), agoNs }].slice(
    -LOGGED_WAKEUPS,
  );
}

function interruptsOf({ interrupts }: Cpu, now: Time): PastWakeup[] {
  return (interrupts?.recent(LOGGED_WAKEUPS) ?? []).map(({ ts, kind, name = null, irq }) => {
    return { agoNs: nsBetween(ts, now), cause: causeOfIrq(kind), name, irq };
  });
}

function latestEventAt({ lastEventAt, lastArmedAt }: Cpu): Time | null {
  return lastEventAt && lastArmedAt
    ? laterOf(lastEventAt, lastArmedAt)
    : (lastEventAt ?? lastArmedAt);
}

function formatExpiry(expiry: Expiry | undefined): string | null {
  return expiry ? formatTime(expiry) : null;
}
