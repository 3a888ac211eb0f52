/** Reads a batch's compact columns as events. */
import type { Batch, HostEvent, IrqColumns, IrqEvent } from './events.ts';
import { addNs } from './time.ts';

export function sizeOf({ events, irqs }: Batch): number {
  return events.length + (irqs?.offsetNs.length ?? 0);
}

export function eventAt({ base, offsetNs, cpu, irq }: IrqColumns, i: number): IrqEvent {
  const ts = addNs(base, offsetNs[i]!);
  return { type: 'irq', cpu: cpu[i]!, ts, irq: irq[i]!, kind: 'device', name: undefined };
}

/** The rows, and then the columns. */
export function eventsOf({ events, irqs }: Batch): readonly HostEvent[] {
  return irqs ? events.concat(irqs.offsetNs.map((_, i) => eventAt(irqs, i))) : events;
}
