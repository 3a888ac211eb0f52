/** Reads a batch's events, whether they are rows, compact columns or binary. */
import type {
  Batch,
  EventOf,
  EventType,
  HostEvent,
  IrqColumns,
  IrqEvent,
  NumberRanges,
} from './events.ts';
import { inTimeOrder } from './events.ts';
import { HOST_LIMITS } from './limits.ts';
import { addNs } from './time.ts';

export function sizeOf(batch: Batch): number {
  return rowsIn(batch) + (batch.irqs?.offsetNs.length ?? 0);
}

/** The events that can be of any type, which is all but those of `irqs`. */
export function rowsIn({ events, binary }: Batch): number {
  return binary?.length ?? events.length;
}

/** Its events by type, for the types that it has. */
export function countsOf({ events, irqs, binary }: Batch): Partial<Record<EventType, number>> {
  if (binary) return { ...binary.counts };
  let irq = irqs?.cpu.length ?? 0;
  const others: Partial<Record<EventType, number>> = {};
  for (const { type } of events) {
    if (type === 'irq') irq++;
    else others[type] = (others[type] ?? 0) + 1;
  }
  return irq > 0 ? { irq, ...others } : others;
}

/** Visits the rows of one type. `visit` must not keep an event. */
export function forEachOfType<Type extends EventType>(
  { events, binary }: Batch,
  type: Type,
  visit: (event: EventOf<Type>) => void,
): void {
  if (!binary) {
    for (const event of events) if (event.type === type) visit(event as EventOf<Type>);
    return;
  }
  let left = binary.counts[type] ?? 0;
  for (const next = left > 0 && binary.reader(); next && left > 0;) {
    const event = next();
    if (event.type !== type) continue;
    visit(event as EventOf<Type>);
    left--;
  }
}

export function numbersIn({ events, irqs, binary }: Batch): NumberRanges {
  if (binary) return binary.ranges;
  let highestCpu = 0;
  let lowestIrq = Infinity;
  let highestIrq = -Infinity;
  for (const event of events) {
    const { type, cpu } = event;
    if (cpu > highestCpu) highestCpu = cpu;
    if (type === 'pull' && event.owner > highestCpu) highestCpu = event.owner;
    if (type !== 'irq') continue;
    if (event.irq < lowestIrq) lowestIrq = event.irq;
    if (event.irq > highestIrq) highestIrq = event.irq;
  }
  for (let i = 0; irqs && i < irqs.irq.length; i++) {
    const irq = irqs.irq[i]!;
    if (irqs.cpu[i]! > highestCpu) highestCpu = irqs.cpu[i]!;
    if (irq < lowestIrq) lowestIrq = irq;
    if (irq > highestIrq) highestIrq = irq;
  }
  return { highestCpu, lowestIrq, highestIrq };
}

export function eventAt({ base, offsetNs, cpu, irq }: IrqColumns, i: number): IrqEvent {
  const ts = addNs(base, offsetNs[i]!);
  // Every field is there, as in a decoded row, so that the two have one shape in V8.
  return {
    type: 'irq',
    cpu: cpu[i]!,
    ts,
    irq: irq[i]!,
    kind: 'device',
    name: undefined,
    inTask: undefined,
  };
}

/** An object for each event: the rows, and then the columns. */
export function eventsOf({ events, irqs, binary }: Batch): readonly HostEvent[] {
  if (binary) return binary.toArray();
  return irqs ? events.concat(irqs.offsetNs.map((_, i) => eventAt(irqs, i))) : events;
}

/** Gives a batch's events in time order, one at each call. None of them may be kept. */
export function readerOf(batch: Batch): () => HostEvent {
  if (batch.binary) return batch.binary.reader();
  const events = inTimeOrder(eventsOf(batch));
  let index = 0;
  return () => events[index++]!;
}

/** A linked list of one CPU's interrupts: `index`, then `next[index]`, up to the columns' length. */
export interface ColumnCursor {
  readonly cpu: number;
  readonly next: Int32Array;
  index: number;
}

/** The cursors of columns up to this length share one buffer, and are valid until the next call. */
export const SHARED_CURSORS_LENGTH = 2048;

/** Kept between calls, since allocating them took longer than filling them. */
const firstIndexes = new Int32Array(HOST_LIMITS.cpus).fill(-1);
const nextIndexes = new Int32Array(SHARED_CURSORS_LENGTH);

/** A cursor for each CPU in the columns. */
export function cursorsOf({ cpu }: IrqColumns): ColumnCursor[] {
  const next = cpu.length <= SHARED_CURSORS_LENGTH ? nextIndexes : new Int32Array(cpu.length);
  const cursors: ColumnCursor[] = [];
  for (let index = cpu.length - 1; index >= 0; index--) {
    const number = cpu[index]!;
    const later = firstIndexes[number]!;
    if (later < 0) cursors.push({ cpu: number, next, index });
    next[index] = later < 0 ? cpu.length : later;
    firstIndexes[number] = index;
  }
  for (const cursor of cursors) {
    cursor.index = firstIndexes[cursor.cpu]!;
    firstIndexes[cursor.cpu] = -1;
  }
  return cursors;
}
