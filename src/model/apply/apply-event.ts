/** What each type of event does to a host. */
import type { HostEvent, IrqEvent, PullEvent, TimerEndEvent, VectorEvent } from '../events.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { CpuInterrupts } from '../interrupts/cpu-interrupts.ts';
import { observe } from '../statistics.ts';
import { type Time, nsBetween } from '../time.ts';
import { ISOLATED_AFTER_NS, ON_TIME_NS } from '../timers/constants.ts';
import { isLearned } from '../timers/timer.ts';
import { evidenceOf } from '../wakeups/cause.ts';
import { NEXT_EXPIRY_NS, NEXT_INTERRUPT_NS } from '../wakeups/constants.ts';
import type { CpuSleepState } from '../wakeups/sleep-state.ts';
import { beginInterrupts } from './apply-gaps.ts';
import {
  applySleep,
  applySwitch,
  applyTick,
  deriveWakeup,
  derivesSleeps,
  endBriefWakeups,
  noteTask,
  sleepOf,
} from './apply-sleeps.ts';

/** All that the predictors need of an interrupt. */
export function recordIrq(state: HostState, cpu: Cpu, event: IrqEvent): CpuInterrupts {
  if (!cpu.interrupts) {
    cpu.interrupts = new CpuInterrupts();
    beginInterrupts(state, cpu);
  }
  const { interrupts } = cpu;
  const known = interrupts.size;
  state.accuracy.observe(interrupts, event.ts);
  interrupts.record(event);
  state.irqCount += interrupts.size - known;
  return interrupts;
}

/** The hot path. On a host that sends only interrupts, it just records and counts them. */
export function applyIrq(state: HostState, cpu: Cpu, event: IrqEvent): void {
  const interrupts = recordIrq(state, cpu, event);
  noteName(state, event.name);
  // On a CPU that has a sleep state, the other kinds are counted once their cause is settled.
  const standsIn = !state.wakeups.hostStats.reportsSleep && !event.inTask;
  if (standsIn && (event.kind === 'device' || !cpu.sleepState))
    state.recorder.interruptAsWakeup(cpu, event);
  if (cpu.sleepState || event.inTask || derivesSleeps(state, null)) {
    // An earlier event may have given the irq's name.
    const { irq, name = interrupts.nameOf(irq) } = event;
    applyInterrupt(state, cpu, event, { irq, name });
  }
}

/** Every other type of event. One that has no case here does not compile. */
export function applyOther(
  state: HostState,
  cpu: Cpu,
  event: Exclude<HostEvent, IrqEvent>,
  ts: Time,
): void {
  const { timers, reports } = state;
  if (state.brieflyAwake.size > 0) endBriefWakeups(state, ts);
  switch (event.type) {
    case 'vector':
      reports.vectors = true;
      state.learner.vector(cpu, ts);
      return applyInterrupt(state, cpu, event);
    case 'sleep':
    case 'wake':
      return applySleep(state, sleepOf(cpu), event);
    case 'switch':
      noteName(state, event.task);
      applySwitch(state, sleepOf(cpu), event);
      return state.recorder.switched(cpu, event);
    case 'waking':
      noteName(state, event.byTask);
      state.recorder.waking(cpu, event);
      return state.wakeups.waking(event, cpu.sleepState);
    case 'idle':
    case 'active':
      return applyTick(state, sleepOf(cpu), event);
    case 'timer':
      noteName(state, event.id);
      noteName(state, event.name);
      noteName(state, event.byTask);
      if (event.kind === 'highres') reports.highresTimers = true;
      else reports.wheelTimers = true;
      if (event.byTask) state.recorder.timerArmedByTask();
      timers.arm(event);
      state.wakeups.timerArmed(event);
      return addFallbackCpu(state, cpu);
    case 'timerCancel':
      return timers.cancel(event);
    case 'timerExpire':
      noteName(state, event.name);
      return applyExpiry(state, sleepOf(cpu), event);
    case 'pull':
      return applyPull(state, sleepOf(cpu), event);
    case 'online':
      cpu.offlineAt = null;
      return timers.bringOnline(cpu.cpu);
    case 'offline':
      cpu.offlineAt = event.ts;
      timers.takeOffline(cpu.cpu);
      return addFallbackCpu(state, cpu);
    // `apply-gaps.ts` has taken these, before they moved the clock.
    case 'lost':
    case 'resume':
      return;
    default:
      event satisfies never;
  }
}

/**
 * Later kernels report a CPU that is isolated from the hierarchy just as one that goes offline. What
 * tells them apart is that it goes on running, for longer than it takes to shut a CPU down.
 */
export function noteRunning(state: HostState, cpu: Cpu, { type, ts }: HostEvent): void {
  if (type === 'online') state.recorder.runsAgain(cpu, ts);
  if (type === 'timer' || type === 'online' || type === 'offline') return;
  if (nsBetween(cpu.offlineAt!, ts) < ISOLATED_AFTER_NS) return;
  state.recorder.runsAgain(cpu, ts);
  cpu.offlineAt = null;
  state.timers.isolate(cpu.cpu);
}

/** Call this for each string of an event that the host may keep. */
function noteName(state: HostState, name: string | undefined): void {
  if (name !== undefined && name.length > state.longestName) state.longestName = name.length;
}

function applyInterrupt(
  state: HostState,
  cpu: Cpu,
  event: IrqEvent | VectorEvent,
  numbered?: Pick<IrqEvent, 'irq' | 'name'>,
): void {
  const sleep = sleepOf(cpu);
  const { ts } = event;
  const kind = event.kind === 'other' ? 'ipi' : event.kind;
  if (state.brieflyAwake.size > 0) endBriefWakeups(state, ts);
  state.recorder.interrupt(cpu, ts, kind === 'device' ? numbered!.irq : null);
  if (event.inTask && sleep.source !== 'sleep') {
    noteTask(state, sleep, ts);
    return state.wakeups.interruptInTask(sleep, ts, kind, !!numbered);
  }
  deriveWakeup(state, sleep, ts, NEXT_INTERRUPT_NS);
  state.wakeups.interrupt(sleep, ts, kind, numbered);
}

/** An expiry is evidence about a wakeup only if the timer is known, can wake a CPU, and was on time. */
function applyExpiry(state: HostState, runner: CpuSleepState, event: TimerEndEvent): void {
  const { timers, wakeups } = state;
  deriveWakeup(state, runner, event.ts, NEXT_EXPIRY_NS);
  const owned = timers.expire(event, event.ts);
  state.recorder.expiry(state.cpu(runner.cpu), event.ts, owned?.timer ?? null, event.name);
  if (!owned) return;
  const { timer } = owned;
  state.learner.expiry(state.cpu(runner.cpu), owned, event.ts);
  if (timer.queue === 'tick') wakeups.tickExpiry(runner, event.ts);
  if (!isLearned(timer) || nsBetween(timer.expires, event.ts) > ON_TIME_NS) return;
  const expiry = evidenceOf(timer, event.ts);
  const isGlobal = timer.kind === 'global';
  if (owned.cpu === event.cpu) {
    if (wakeups.localExpiry(runner, expiry, isGlobal))
      observe(timers.modelEvidence.runByOwner, true);
  } else if (timer.kind !== 'highres') {
    wakeups.remoteExpiry(runner, sleepOf(state.cpu(owned.cpu)), expiry);
    if (isGlobal) observe(timers.modelEvidence.runByOwner, false);
  }
}

function applyPull(state: HostState, runner: CpuSleepState, event: PullEvent): void {
  const owner = sleepOf(state.cpu(event.owner));
  deriveWakeup(state, runner, event.ts, NEXT_EXPIRY_NS);
  const [timer = null] = state.timers.pull(event, event.ts);
  if (timer) state.learner.expiry(state.cpu(runner.cpu), { timer, cpu: event.owner }, event.ts);
  const expiry = evidenceOf(timer, event.ts);
  if (event.owner === event.cpu) state.wakeups.localExpiry(owner, expiry, false);
  else state.wakeups.remoteExpiry(runner, owner, expiry);
}

/** An offline CPU's timers can move to a CPU that no event has named. Answers must then list it. */
function addFallbackCpu(state: HostState, { cpu }: Cpu): void {
  const { hierarchy, pending } = state.timers;
  const fallback = hierarchy.leaf(cpu).state === 'offline' ? hierarchy.fallbackCpu : null;
  if (fallback && pending.countOn(fallback.cpu) > 0) state.cpu(fallback.cpu);
}
