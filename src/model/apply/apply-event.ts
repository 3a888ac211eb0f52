/** What each type of event does to a host. */
import type { Cpu } from '../cpu.ts';
import type {
  HostEvent,
  IrqEvent,
  PullEvent,
  SleepEvent,
  TickEvent,
  TimerEndEvent,
} from '../events.ts';
import type { HostState } from '../host-state.ts';
import { CpuInterrupts } from '../irq/cpu-interrupts.ts';
import { nsBetween } from '../time.ts';
import { ON_TIME_NS, isLearned } from '../timers/lives.ts';
import { queueOf } from '../timers/pending.ts';
import { clueOf } from '../wakeups/episode.ts';
import { napOf } from '../wakeups/nap.ts';
import { type Sleeper, newSleeper } from '../wakeups/sleeper.ts';

/** The hot path. It touches neither the timers nor the hierarchy. */
export function applyIrq(state: HostState, cpu: Cpu, event: IrqEvent): void {
  const interrupts = (cpu.interrupts ??= new CpuInterrupts());
  const known = interrupts.size;
  state.tally.observe(interrupts, event.ts);
  interrupts.record(event);
  state.irqCount += interrupts.size - known;
  if (cpu.sleeper) state.watch.interrupt(cpu.sleeper, event.ts, event.kind, interrupts);
}

export function applyOther(state: HostState, cpu: Cpu, event: Exclude<HostEvent, IrqEvent>): void {
  const { timers, watch } = state;
  timers.dropStale(state.clock);
  switch (event.type) {
    case 'vector':
      return watch.interrupt(sleeperOf(cpu), event.ts, event.kind === 'timer' ? 'timer' : 'ipi');
    case 'sleep':
    case 'wake':
      return applySleep(state, sleeperOf(cpu), event);
    case 'idle':
    case 'active':
      return applyTick(state, sleeperOf(cpu), event);
    case 'timer':
      timers.arm(event);
      return nameHeir(state, cpu);
    case 'timerCancel':
      return timers.cancel(event);
    case 'timerExpire':
      return applyExpiry(state, sleeperOf(cpu), event);
    case 'pull':
      return applyPull(state, sleeperOf(cpu), event);
    case 'online':
      return timers.hierarchy.activate(timers.hierarchy.seat(cpu.cpu));
    case 'offline':
      timers.takeOffline(cpu.cpu);
      return nameHeir(state, cpu);
    case 'lost':
      cpu.interrupts?.markLost();
      if (cpu.sleeper) watch.lost(cpu.sleeper);
  }
}

function applySleep(state: HostState, sleeper: Sleeper, event: SleepEvent): void {
  const { timers, reports, clock } = state;
  const seat = timers.hierarchy.seat(event.cpu);
  const standsIn = !reports.idleAndActive && seat.state !== 'offline';
  reports.sleepAndWake = true;
  if (event.type === 'sleep') {
    if (standsIn) timers.idle(event, clock);
    else timers.letGo(seat, event.ts, clock);
    state.watch.sleep(sleeper, napOf(state.timers.hierarchy, sleeper, event.ts));
  } else {
    state.watch.wake(sleeper, event.ts);
    if (standsIn) activate(state, sleeper);
    else timers.letGo(seat, event.ts, clock);
  }
}

function applyTick(state: HostState, sleeper: Sleeper, event: TickEvent): void {
  const standsIn = !state.reports.sleepAndWake;
  state.reports.idleAndActive = true;
  if (event.type === 'idle') {
    state.timers.idle(event, state.clock);
    if (standsIn) state.watch.sleep(sleeper, napOf(state.timers.hierarchy, sleeper, event.ts));
  } else {
    if (standsIn && sleeper.asleep) state.watch.wake(sleeper, event.ts);
    activate(state, sleeper);
  }
}

function activate({ timers: { hierarchy } }: HostState, sleeper: Sleeper): void {
  hierarchy.activate(hierarchy.seat(sleeper.cpu));
  if (sleeper.episode) sleeper.episode.ranTask = true;
}

function applyExpiry(state: HostState, sleeper: Sleeper, event: TimerEndEvent): void {
  const owned = state.timers.expire(event, state.clock);
  if (!owned) return;
  const { timer } = owned;
  if (queueOf(timer) === 'tick') state.watch.ticked(sleeper, event.ts);
  if (!isLearned(timer) || nsBetween(timer.expires, event.ts) > ON_TIME_NS) return;
  const clue = clueOf(timer, event.ts);
  if (owned.cpu === event.cpu) state.watch.ran(sleeper, clue, timer.kind === 'global');
  else if (timer.kind !== 'highres') {
    state.watch.pulled(sleeper, sleeperOf(state.cpu(owned.cpu)), clue);
  }
}

function applyPull(state: HostState, runner: Sleeper, event: PullEvent): void {
  const owner = sleeperOf(state.cpu(event.owner));
  const [timer = null] = state.timers.pull(event, state.clock);
  const clue = clueOf(timer, event.ts);
  if (event.owner === event.cpu) state.watch.ran(owner, clue, false);
  else state.watch.pulled(runner, owner, clue);
}

/** The timers of an offline CPU can go to one that no event has named, and must not be lost there. */
function nameHeir(state: HostState, { cpu }: Cpu): void {
  const { hierarchy, pending } = state.timers;
  const heir = hierarchy.seat(cpu).state === 'offline' ? hierarchy.heir : null;
  if (heir && pending.countOn(heir.cpu) > 0) state.cpu(heir.cpu);
}

function sleeperOf(cpu: Cpu): Sleeper {
  return (cpu.sleeper ??= newSleeper(cpu.cpu));
}
