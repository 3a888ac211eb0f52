/** Puts a batch in order, applies what is not late, and says what became of it. */
import type { BatchResult } from '../answers.ts';
import { applyColumns } from './apply-columns.ts';
import { applyIrq, applyOther } from './apply-event.ts';
import { eventsOf, sizeOf } from '../columns.ts';
import { type Batch, type HostEvent, inTimeOrder } from '../events.ts';
import type { HostState } from '../host-state.ts';
import { NS_PER_MS, NS_PER_S, type Time, formatTime, isBefore, nsBetween } from '../time.ts';

/** Events that are later than this are not from senders racing each other, but from another clock. */
const RACE_NS = 10 * NS_PER_S;

export function applyBatch(state: HostState, batch: Batch): BatchResult {
  const { clock } = state;
  const irq = sizeOf(batch);
  const result: Omit<BatchResult, 'now'> =
    batch.irqs && batch.events.length === 0 && applyColumns(state, batch.irqs)
      ? { accepted: irq, late: 0, counts: { irq }, warnings: [] }
      : applyEvents(state, eventsOf(batch));
  if (state.clock === clock && result.accepted > 0)
    result.warnings.push(...clockWarning(batch, clock));
  if (batch.now && isBefore(state.clock, batch.now)) state.clock = batch.now;
  state.timers.dropStale(state.clock);
  return { now: formatTime(state.clock), ...result };
}

function applyEvents(state: HostState, events: readonly HostEvent[]): Omit<BatchResult, 'now'> {
  const counts: BatchResult['counts'] = {};
  const warnings: string[] = [];
  let irqs = 0;
  let late = 0;
  for (const event of inTimeOrder(events)) {
    const { type, ts } = event;
    const cpu = state.cpu(event.cpu);
    if (cpu.lastEventAt !== null && isBefore(ts, cpu.lastEventAt)) {
      if (late++ === 0) warnings.push(lateWarning(event, nsBetween(ts, cpu.lastEventAt)));
      continue;
    }
    cpu.lastEventAt = ts;
    if (isBefore(state.clock, ts)) state.clock = ts;
    if (type === 'irq') {
      applyIrq(state, cpu, event);
      irqs++;
    } else {
      applyOther(state, cpu, event);
      counts[type] = (counts[type] ?? 0) + 1;
    }
  }
  return {
    accepted: events.length - late,
    late,
    counts: irqs > 0 ? { irq: irqs, ...counts } : counts,
    warnings,
  };
}

/** One time from another clock can put the host clock so far ahead that queries expect nothing. */
function clockWarning(batch: Batch, clock: Time): string[] {
  const behindNs = eventsOf(batch).reduce(
    (least, { ts }) => Math.min(least, nsBetween(ts, clock)),
    Infinity,
  );
  if (behindNs <= RACE_NS) return [];
  return [
    `The newest event is ${Math.round(behindNs / NS_PER_S)} s behind the host clock, where queries begin. If a time from another clock has moved it, send a new bootId.`,
  ];
}

function lateWarning({ cpu }: HostEvent, behindNs: number): string {
  const cause =
    behindNs > RACE_NS
      ? 'The host has probably rebooted or changed its clock, or a recording was sent again: send a new bootId.'
      : 'Batches were probably sent twice or out of order: send them one at a time, each with an Idempotency-Key. After a reboot, send a new bootId.';
  const behindMs = behindNs / NS_PER_MS;
  return `Late events were left out; the first is ${behindMs} ms older than the latest of CPU ${cpu}. ${cause}`;
}
