/** Makes up interrupts for scenarios. Times here are in microseconds. */
import type { IrqEvent } from '../../../src/model/events.ts';
import { CpuInterrupts } from '../../../src/model/interrupts/cpu-interrupts.ts';
import { isHit } from '../../../src/model/hit.ts';
import { type Time, addNs, nsBetween } from '../../../src/model/time.ts';

const START: Time = { s: 100, ns: 0 };

export function at(us: number, start = START): Time {
  return addNs(start, Math.round(us * 1000));
}

export function fired(irq: number, us: number, start = START): IrqEvent {
  return { type: 'irq', kind: 'device', cpu: 0, irq, ts: at(us, start) };
}

/** Uniform from 0 to 1, and the same on every run. */
export function seeded(seed: number): () => number {
  return () => (seed = (seed * 48_271 + 11) % 2_147_483_647) / 2_147_483_647;
}

/** `count` times from `fromUs` on, with the intervals going round and round. */
export function repeating(intervalsUs: number[], count: number, fromUs = 0): number[] {
  const timesUs = [fromUs];
  for (let i = 0; i < count - 1; i++)
    timesUs.push(timesUs[i]! + intervalsUs[i % intervalsUs.length]!);
  return timesUs;
}

export function atRandom(meanUs: number, count: number, seed = 1): number[] {
  const random = seeded(seed);
  const intervalsUs = Array.from({ length: count }, () => -meanUs * Math.log(1 - random()));
  return repeating(intervalsUs, count);
}

export function jittered(timesUs: number[], byUs: number, seed = 1): number[] {
  const random = seeded(seed);
  return timesUs.map((us) => us + (2 * random() - 1) * byUs);
}

/** The interrupts of one CPU in time order, from the times of each irq. */
export function mix(timesUsByIrq: Record<number, number[]>): IrqEvent[] {
  return Object.entries(timesUsByIrq)
    .flatMap(([irq, timesUs]) => timesUs.map((us) => fired(Number(irq), us)))
    .sort((a, b) => nsBetween(b.ts, a.ts));
}

export function fed(events: readonly IrqEvent[]): CpuInterrupts {
  const cpu = new CpuInterrupts();
  for (const event of events) cpu.record(event);
  return cpu;
}

/** The share of the interrupts from index `from` on whose time and irq were both predicted. */
export function hitRate(events: readonly IrqEvent[], from: number, onlyIrq?: number): number {
  const cpu = fed(events.slice(0, from));
  const hits: boolean[] = [];
  for (let i = from; i < events.length; i++) {
    const [last, real] = [events[i - 1]!, events[i]!];
    if (onlyIrq === undefined || real.irq === onlyIrq) {
      const next = cpu.predict('adaptive', last.ts);
      hits.push(next?.irq === real.irq && isHit(next.inNs, nsBetween(last.ts, real.ts)));
    }
    cpu.record(real);
  }
  return hits.filter(Boolean).length / hits.length;
}
