/** Refuses a batch that would take a host past its limits, before any of it is applied. */
import { inTimeOrder } from './apply-batch.ts';
import type { Batch, HostEvent } from './events.ts';
import type { HostState } from './host-state.ts';
import { HOST_LIMITS, LimitError } from './limits.ts';
import { isBefore, laterOf } from './time.ts';
import { isStale } from './timers/expiry.ts';

export function checkBatch(state: HostState, batch: Batch): void {
  const { events } = batch;
  if (events.length > HOST_LIMITS.eventsPerBatch) {
    throw new LimitError(
      `A batch holds at most ${HOST_LIMITS.eventsPerBatch} events, and this one has ${events.length}. Send it in parts.`,
    );
  }
  const mostNewOnOneCpu = Math.min(events.length, checkNumbers(events));
  const surelyFit =
    state.irqCount + mostNewOnOneCpu <= HOST_LIMITS.irqsPerCpu &&
    state.irqCount + events.length <= HOST_LIMITS.irqs;
  if (!surelyFit) checkIrqs(state, events);
  if (state.timers.pending.size + events.length > HOST_LIMITS.pendingTimers) {
    checkTimers(state, batch);
  }
}

/** Returns the span of the irq numbers, which spares most batches a look-up for each event. */
function checkNumbers(events: readonly HostEvent[]): number {
  let lowestIrq = Infinity;
  let highestIrq = -Infinity;
  for (const event of events) {
    if (event.type === 'irq') {
      if (event.irq < lowestIrq) lowestIrq = event.irq;
      if (event.irq > highestIrq) highestIrq = event.irq;
    }
    const cpu = event.type === 'pull' ? Math.max(event.cpu, event.owner) : event.cpu;
    if (cpu >= HOST_LIMITS.cpus) {
      throw new LimitError(
        `A host has at most ${HOST_LIMITS.cpus} CPUs. Give CPU ${cpu} a number below that.`,
      );
    }
  }
  return Math.max(0, highestIrq - lowestIrq + 1);
}

function checkIrqs(state: HostState, events: readonly HostEvent[]): void {
  const added = new Map<number, Set<number>>();
  for (const event of events) {
    if (event.type !== 'irq' || state.cpus[event.cpu]?.interrupts?.has(event.irq)) continue;
    if (!isLate(state, event)) {
      added.set(event.cpu, (added.get(event.cpu) ?? new Set<number>()).add(event.irq));
    }
  }
  const advice = 'Delete the irqs that are no longer in use, or send a new bootId.';
  let total = state.irqCount;
  for (const [cpu, { size }] of added) {
    total += size;
    if ((state.cpus[cpu]?.interrupts?.size ?? 0) + size > HOST_LIMITS.irqsPerCpu) {
      throw new LimitError(
        `CPU ${cpu} would pass ${HOST_LIMITS.irqsPerCpu} irqs, the limit for one CPU. ${advice}`,
      );
    }
  }
  if (total > HOST_LIMITS.irqs) {
    throw new LimitError(
      `The host would pass its limit of ${HOST_LIMITS.irqs} (cpu, irq) pairs. ${advice}`,
    );
  }
}

/** Counts the timers that would be pending afterwards, so that a full host can always drain. */
function checkTimers(state: HostState, batch: Batch): void {
  const { pending } = state.timers;
  const events = inTimeOrder(batch.events).filter((event) => !isLate(state, event));
  const clock = [batch.now, events.at(-1)?.ts].reduce<typeof state.clock>(
    (latest, time) => laterOf(latest, time ?? latest),
    state.clock,
  );
  const remains = new Map<string, boolean>();
  for (const event of events) {
    if (event.type === 'timer') remains.set(event.id, !isStale(event.expires, clock));
    if (event.type === 'timerCancel' || event.type === 'timerExpire') remains.set(event.id, false);
  }
  let total = pending.size;
  for (const [id, stays] of remains) total += Number(stays) - Number(pending.has(id));
  for (const { timer } of pending.inOrder()) {
    if (!isStale(timer.expires, clock)) break;
    if (!remains.has(timer.id)) total--;
  }
  if (total > HOST_LIMITS.pendingTimers) {
    throw new LimitError(
      `The host would pass its limit of ${HOST_LIMITS.pendingTimers} pending timers. Report their ends with timerCancel or timerExpire, or use the same ids again.`,
    );
  }
}

function isLate(state: HostState, { cpu, ts }: HostEvent): boolean {
  const latest = state.cpus[cpu]?.lastEventAt;
  return !!latest && isBefore(ts, latest);
}
