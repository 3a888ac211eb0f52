import { CpuInterrupts, type SavedInterrupts } from './irq/cpu-interrupts.ts';
import type { Time } from './time.ts';
import type { Sleeper } from './wakeups/sleeper.ts';

/** One CPU that an event has named. Each part comes into being with the first event to need it. */
export interface Cpu {
  readonly cpu: number;
  lastEventAt: Time | null;
  interrupts: CpuInterrupts | null;
  sleeper: Sleeper | null;
}

export type SavedCpu = Omit<Cpu, 'interrupts'> & { interrupts: SavedInterrupts | null };

export function newCpu(cpu: number): Cpu {
  return { cpu, lastEventAt: null, interrupts: null, sleeper: null };
}

export function saveCpu({ cpu, lastEventAt, interrupts, sleeper }: Cpu): SavedCpu {
  return {
    cpu,
    lastEventAt,
    interrupts: interrupts?.save() ?? null,
    sleeper: structuredClone(sleeper),
  };
}

export function loadCpu({ cpu, lastEventAt, interrupts, sleeper }: SavedCpu): Cpu {
  return {
    cpu,
    lastEventAt,
    interrupts: interrupts && CpuInterrupts.load(interrupts),
    sleeper: structuredClone(sleeper),
  };
}
