/** Refuses a batch that would take a host past its limits, before any of it is applied. */
import { inTimeOrder, type Batch, type HostEvent, type IrqEvent } from '../events.ts';
import { eventAt, eventsOf, forEachOfType, numbersIn, rowsIn, sizeOf } from '../columns.ts';
import type { HostState } from '../host-state.ts';
import { HOST_LIMITS, InputError, LimitError } from '../limits.ts';
import { laterOf } from '../time.ts';
import { isStale } from '../timers/expiry.ts';
import { lateAfter } from './late.ts';

/** JavaScript callers have no compiler to tell a batch from the JSON that it is read from. */
export function checkDecoded({ events, irqs, now }: Batch): void {
  const isTime = (time: unknown) => time === undefined || typeof time === 'object';
  if (events !== undefined && [events[0]?.ts, irqs?.base, now].every(isTime)) return;
  throw new InputError('', 'This batch is not decoded. Pass it through parseBatch first.');
}

export function checkBatch(state: HostState, batch: Batch): void {
  const size = sizeOf(batch);
  if (size > HOST_LIMITS.eventsPerBatch) {
    throw new LimitError(
      `A batch holds at most ${HOST_LIMITS.eventsPerBatch} events, and this one has ${size}. Send it in parts.`,
    );
  }
  const { highestCpu, lowestIrq, highestIrq } = numbersIn(batch);
  if (highestCpu >= HOST_LIMITS.cpus) {
    throw new LimitError(
      `A host has at most ${HOST_LIMITS.cpus} CPUs. Give CPU ${highestCpu} a number below that.`,
    );
  }
  // The span of the irq numbers bounds the new irqs, which spares most batches a look-up for each.
  const irqSpan = Math.max(0, highestIrq - lowestIrq + 1);
  const surelyFit =
    state.irqCount + Math.min(size, irqSpan) <= HOST_LIMITS.irqsPerCpu &&
    state.irqCount + size <= HOST_LIMITS.irqs;
  if (!surelyFit) checkIrqs(state, batch);
  if (state.timers.pending.size + rowsIn(batch) > HOST_LIMITS.pendingTimers) {
    checkTimers(state, batch);
  }
}

/** The irqs that a batch would add, by CPU. */
export function newIrqsIn(state: HostState, batch: Batch): Map<number, Set<number>> {
  const { irqs } = batch;
  const added = new Map<number, Set<number>>();
  const isNew = (cpu: number, irq: number) => !state.cpus[cpu]?.interrupts?.has(irq);
  const add = (event: IrqEvent) => {
    if (isLate(state, event)) return;
    added.set(event.cpu, (added.get(event.cpu) ?? new Set<number>()).add(event.irq));
  };
  forEachOfType(batch, 'irq', (event) => {
    if (isNew(event.cpu, event.irq)) add(event);
  });
  irqs?.irq.forEach((irq, i) => {
    if (isNew(irqs.cpu[i]!, irq)) add(eventAt(irqs, i));
  });
  return added;
}

function checkIrqs(state: HostState, batch: Batch): void {
  const added = newIrqsIn(state, batch);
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

/** Counts the timers that would be pending afterwards, so a full host still takes their ends. */
function checkTimers(state: HostState, batch: Batch): void {
  const { pending } = state.timers;
  const events = inTimeOrder(eventsOf(batch)).filter((event) => !isLate(state, event));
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

function isLate(state: HostState, event: HostEvent): boolean {
  return lateAfter(state.cpus[event.cpu], event) !== null;
}
