/** Reads a batch's compact columns as events. */
import type { Batch, HostEvent, IrqColumns, IrqEvent } from './events.ts';
import { HOST_LIMITS } from './limits.ts';
import { addNs } from './time.ts';

export function sizeOf({ events, irqs }: Batch): number {
  return events.length + (irqs?.offsetNs.length ?? 0);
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

/** The rows, and then the columns. */
export function eventsOf({ events, irqs }: Batch): readonly HostEvent[] {
  return irqs ? events.concat(irqs.offsetNs.map((_, i) => eventAt(irqs, i))) : events;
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
