/**
 * Follows each CPU's sleeps, from the best events that it reports.
 *
 * | events             | a CPU sleeps                                   | which misses                      |
 * | ------------------ | ---------------------------------------------- | --------------------------------- |
 * | `sleep` and `wake` | from one to the other                          | nothing                           |
 * | `switch`           | while its idle task runs, until an interrupt   | wakeups with no event of any kind |
 * | `idle`, `active`   | while its tick is stopped                      | wakeups that run no task          |
 *
 * On a host that reports no `idle` and `active`, a sleep also stops the tick, and a wakeup starts it.
 */
import type { SleepEvent, SwitchEvent, TickEvent } from '../events.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { type Time, nsBetween } from '../time.ts';
import type { SleepEntry } from '../wakeups/cause.ts';
import { NEAR_NS } from '../wakeups/constants.ts';
import { type CpuSleepState, newSleepState, sleepEntryOf } from '../wakeups/sleep-state.ts';

export function sleepOf(cpu: Cpu): CpuSleepState {
  return (cpu.sleepState ??= newSleepState(cpu.cpu));
}

export function applySleep(state: HostState, sleep: CpuSleepState, event: SleepEvent): void {
  state.reports.sleepAndWake = state.reports.cpuIdle = true;
  state.observation.awaitsSleep = false;
  if (sleep.source !== 'sleep') {
    // A wakeup that was derived from an interrupt is the same one as this.
    if (state.brieflyAwake.delete(sleep.cpu) && sleep.awakePeriod) sleep.awakePeriod.wokeAt = null;
    sleep.source = 'sleep';
  }
  if (event.type === 'sleep') return fallAsleep(state, sleep, event.ts, event.state);
  noteWake(state, sleep, event.ts);
  runTask(state, sleep, event.ts);
}

export function applySwitch(state: HostState, sleep: CpuSleepState, event: SwitchEvent): void {
  if (sleep.source === 'sleep') return;
  const { ts } = event;
  state.reports.sleepAndWake = true;
  sleep.source = 'switch';
  sleep.interruptsInTask = null;
  if (event.toIdle) {
    state.brieflyAwake.delete(sleep.cpu);
    return fallAsleep(state, sleep, ts);
  }
  if (!sleep.asleep) return;
  // With its state unknown, it may have switched from another task, and not from the idle one.
  if (sleep.since) deriveWakeup(state, sleep, ts, NEAR_NS);
  // Where CPUs report their wakeups, one that leaves its idle task has reported one by now.
  stayAwake(state, sleep, ts, !!event.fromTask || state.reports.cpuIdle);
}

export function applyTick(state: HostState, sleep: CpuSleepState, event: TickEvent): void {
  const { timers, reports } = state;
  const { ts } = event;
  const standsIn = !reports.sleepAndWake;
  reports.idleAndActive = true;
  if (event.type === 'idle') {
    timers.idle(event, state.clock);
    if (standsIn) noteSleep(state, sleep, ts);
  } else {
    if (standsIn && sleep.asleep) noteWake(state, sleep, ts);
    else deriveWakeup(state, sleep, ts, NEAR_NS);
    activate(state, sleep);
  }
}

/**
 * A CPU whose sleeps are derived has done something at `ts`. If its idle task is running, that is a
 * wakeup, or belongs to one whose last event was at most `withinNs` before.
 *
 * Nothing reports the end of a wakeup that runs no task. So the CPU still counts as asleep, and is
 * listed in `brieflyAwake` until `endBriefWakeups` finds that nothing more has followed.
 */
export function deriveWakeup(
  state: HostState,
  sleep: CpuSleepState,
  ts: Time,
  withinNs: number,
): void {
  if (!sleep.asleep || !derivesSleeps(state, sleep)) return;
  const { brieflyAwake, timers } = state;
  const lastAt = brieflyAwake.get(sleep.cpu);
  brieflyAwake.delete(sleep.cpu);
  if (!lastAt || nsBetween(lastAt, ts) > withinNs) {
    if (lastAt) endBriefWakeup(state, sleep, lastAt);
    sleep.source = 'switch';
    state.wakeups.wakeBriefly(sleep, ts);
    state.recorder.wake(state.cpu(sleep.cpu), ts);
    timers.renewIfDue(timers.hierarchy.leaf(sleep.cpu), ts, state.clock);
  }
  brieflyAwake.set(sleep.cpu, ts);
}

/** An interrupt has shown that a CPU whose sleeps are derived is running a task. */
export function noteTask(state: HostState, sleep: CpuSleepState, ts: Time): void {
  if (!sleep.asleep || !derivesSleeps(state, sleep)) return;
  sleep.source = 'switch';
  stayAwake(state, sleep, ts, true);
}

/** Ends the brief wakeups to which no event at `now` or later can belong. */
export function endBriefWakeups(state: HostState, now: Time): void {
  for (const [cpu, lastAt] of state.brieflyAwake) {
    if (nsBetween(lastAt, now) <= NEAR_NS) return;
    state.brieflyAwake.delete(cpu);
    endBriefWakeup(state, sleepOf(state.cpu(cpu)), lastAt);
  }
}

/** Whether a CPU's sleeps are derived. One that has shown neither kind of event goes by its host. */
export function derivesSleeps({ reports }: HostState, sleep: CpuSleepState | null): boolean {
  return sleep?.source ? sleep.source === 'switch' : reports.sleepAndWake && !reports.cpuIdle;
}

function endBriefWakeup(state: HostState, sleep: CpuSleepState, at: Time): void {
  sleep.since = null;
  fallAsleep(state, sleep, at);
}

function stayAwake(state: HostState, sleep: CpuSleepState, ts: Time, wasRunning: boolean): void {
  state.brieflyAwake.delete(sleep.cpu);
  state.recorder.running(state.cpu(sleep.cpu), ts, wasRunning);
  sleep.asleep = false;
  sleep.since = sleep.awakePeriod?.wokeAt ?? ts;
  runTask(state, sleep, ts);
}

function fallAsleep(state: HostState, sleep: CpuSleepState, ts: Time, idleState?: number): void {
  const { timers, reports, clock } = state;
  const leaf = timers.hierarchy.leaf(sleep.cpu);
  if (reports.idleAndActive || leaf.state === 'offline') timers.renewIfDue(leaf, ts, clock);
  else timers.idle({ cpu: sleep.cpu, ts }, clock);
  noteSleep(state, sleep, ts, idleState);
}

function noteSleep(state: HostState, sleep: CpuSleepState, ts: Time, idleState?: number): void {
  const cpu = state.cpu(sleep.cpu);
  state.learner.sleep(cpu, ts);
  state.wakeups.sleep(sleep, entryOf(state, sleep, ts));
  state.recorder.sleep(cpu, ts, idleState);
}

function noteWake(state: HostState, sleep: CpuSleepState, ts: Time): void {
  state.wakeups.wake(sleep, ts);
  state.recorder.wake(state.cpu(sleep.cpu), ts);
}

/** Where timers are not pulled, no CPU has a wakeup duty, whatever the hierarchy would give it. */
function entryOf(state: HostState, sleep: CpuSleepState, ts: Time): SleepEntry {
  const entry = sleepEntryOf(state.timers.hierarchy.leaf(sleep.cpu), sleep, ts);
  if (entry.duty && state.timerModel === 'local') entry.duty = null;
  return entry;
}

function runTask(state: HostState, sleep: CpuSleepState, ts: Time): void {
  const { timers, reports, clock } = state;
  const leaf = timers.hierarchy.leaf(sleep.cpu);
  if (reports.idleAndActive || leaf.state === 'offline') timers.renewIfDue(leaf, ts, clock);
  else activate(state, sleep);
}

function activate({ timers: { hierarchy } }: HostState, sleep: CpuSleepState): void {
  hierarchy.activate(hierarchy.leaf(sleep.cpu));
  if (sleep.awakePeriod) sleep.awakePeriod.ranTask = true;
}
