/** Reads a batch's compact columns as events. */
import type { Batch, HostEvent, IrqColumns, IrqEvent } from './events.ts';
import { HOST_LIMITS } from './limits.ts';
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

/** One CPU's way through the columns: `place`, then `next[place]`, and so on to their length. */
export interface Run {
  readonly cpu: number;
  readonly next: Int32Array;
  place: number;
}

/** Kept between calls, since allocating them took longer than filling them. */
const firstPlaces = new Int32Array(HOST_LIMITS.cpus).fill(-1);
let nextPlaces = new Int32Array(0);

/** A run for each CPU in the columns. They hold until the next call. */
export function runsOf({ cpu }: IrqColumns): Run[] {
  if (nextPlaces.length < cpu.length) nextPlaces = new Int32Array(cpu.length);
  const next = nextPlaces;
  const runs: Run[] = [];
  for (let place = cpu.length - 1; place >= 0; place--) {
    const number = cpu[place]!;
    const later = firstPlaces[number]!;
    if (later < 0) runs.push({ cpu: number, next, place });
    next[place] = later < 0 ? cpu.length : later;
    firstPlaces[number] = place;
  }
  for (const run of runs) {
    run.place = firstPlaces[run.cpu]!;
    firstPlaces[run.cpu] = -1;
  }
  return runs;
}
