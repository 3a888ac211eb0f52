/** What each type of event does to a host. */
import type {
  HostEvent,
  IrqEvent,
  PullEvent,
  SleepEvent,
  TickEvent,
  TimerEndEvent,
} from '../events.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { CpuInterrupts } from '../interrupts/cpu-interrupts.ts';
import { nsBetween } from '../time.ts';
import { ON_TIME_NS } from '../timers/constants.ts';
import { queueOf } from '../timers/pending.ts';
import { isLearned } from '../timers/timer-tracker.ts';
import { evidenceOf } from '../wakeups/cause.ts';
import { type CpuSleepState, newSleepState, sleepEntryOf } from '../wakeups/sleep-state.ts';

/** The hot path. It touches neither the timers nor the hierarchy. */
export function applyIrq(state: HostState, cpu: Cpu, event: IrqEvent): void {
  const interrupts = (cpu.interrupts ??= new CpuInterrupts());
  const known = interrupts.size;
  state.accuracy.observe(interrupts, event.ts);
  interrupts.record(event);
  state.irqCount += interrupts.size - known;
  if (cpu.sleepState) state.wakeups.interrupt(cpu.sleepState, event.ts, event.kind, interrupts);
}

/** Every other type of event. One that has no case here does not compile. */
export function applyOther(state: HostState, cpu: Cpu, event: Exclude<HostEvent, IrqEvent>): void {
  const { timers, wakeups } = state;
  timers.dropStale(state.clock);
  switch (event.type) {
    case 'vector':
      return wakeups.interrupt(sleepOf(cpu), event.ts, event.kind === 'timer' ? 'timer' : 'ipi');
    case 'sleep':
    case 'wake':
      return applySleep(state, sleepOf(cpu), event);
    case 'idle':
    case 'active':
      return applyTick(state, sleepOf(cpu), event);
    case 'timer':
      timers.arm(event);
      return addFallbackCpu(state, cpu);
    case 'timerCancel':
      return timers.cancel(event);
    case 'timerExpire':
      return applyExpiry(state, sleepOf(cpu), event);
    case 'pull':
      return applyPull(state, sleepOf(cpu), event);
    case 'online':
      return timers.hierarchy.activate(timers.hierarchy.leaf(cpu.cpu));
    case 'offline':
      timers.takeOffline(cpu.cpu);
      return addFallbackCpu(state, cpu);
    case 'lost':
      cpu.interrupts?.markLost();
      if (cpu.sleepState) wakeups.lost(cpu.sleepState);
      return;
    case 'switch':
    case 'resume':
      return;
    default:
      event satisfies never;
  }
}

/** On a host that reports no `idle` and `active`, a sleep also stops the tick, and a wakeup starts it. */
function applySleep(state: HostState, sleep: CpuSleepState, event: SleepEvent): void {
  const { timers, reports, clock } = state;
  const leaf = timers.hierarchy.leaf(event.cpu);
  const standsIn = !reports.idleAndActive && leaf.state !== 'offline';
  reports.sleepAndWake = true;
  if (event.type === 'sleep') {
    if (standsIn) timers.idle(event, clock);
    else timers.renewIfDue(leaf, event.ts, clock);
    state.wakeups.sleep(sleep, sleepEntryOf(leaf, sleep, event.ts));
  } else {
    state.wakeups.wake(sleep, event.ts);
    if (standsIn) activate(state, sleep);
    else timers.renewIfDue(leaf, event.ts, clock);
  }
}

/** On a host that reports no `sleep` and `wake`, a CPU sleeps for as long as its tick is stopped. */
function applyTick(state: HostState, sleep: CpuSleepState, event: TickEvent): void {
  const { timers, reports, wakeups } = state;
  const standsIn = !reports.sleepAndWake;
  reports.idleAndActive = true;
  if (event.type === 'idle') {
    timers.idle(event, state.clock);
    if (!standsIn) return;
    wakeups.sleep(sleep, sleepEntryOf(timers.hierarchy.leaf(event.cpu), sleep, event.ts));
  } else {
    if (standsIn && sleep.asleep) wakeups.wake(sleep, event.ts);
    activate(state, sleep);
  }
}

function activate({ timers: { hierarchy } }: HostState, sleep: CpuSleepState): void {
  hierarchy.activate(hierarchy.leaf(sleep.cpu));
  if (sleep.awakePeriod) sleep.awakePeriod.ranTask = true;
}

/** An expiry is evidence about a wakeup only if the timer is known, can wake a CPU, and was on time. */
function applyExpiry(state: HostState, runner: CpuSleepState, event: TimerEndEvent): void {
  const owned = state.timers.expire(event, state.clock);
  if (!owned) return;
  const { timer } = owned;
  if (queueOf(timer) === 'tick') state.wakeups.tickExpiry(runner, event.ts);
  if (!isLearned(timer) || nsBetween(timer.expires, event.ts) > ON_TIME_NS) return;
  const expiry = evidenceOf(timer, event.ts);
  if (owned.cpu === event.cpu) state.wakeups.localExpiry(runner, expiry, timer.kind === 'global');
  else if (timer.kind !== 'highres') {
    state.wakeups.remoteExpiry(runner, sleepOf(state.cpu(owned.cpu)), expiry);
  }
}

function applyPull(state: HostState, runner: CpuSleepState, event: PullEvent): void {
  const owner = sleepOf(state.cpu(event.owner));
  const [timer = null] = state.timers.pull(event, state.clock);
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

function sleepOf(cpu: Cpu): CpuSleepState {
  return (cpu.sleepState ??= newSleepState(cpu.cpu));
}
