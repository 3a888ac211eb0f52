/**
 * Works out what ended each sleep, to show which misses a forecast could have avoided. It is kept
 * apart from the model's own attribution, so that a change to the model does not move the measure.
 */
import type { HostEvent, IrqKind, VectorKind } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { NS_PER_MS } from '../model/time.ts';
import { isTickTimer } from '../model/timers/tick.ts';

/**
 * - `ownTimer`: a timer that was armed at the cut, and ran on this CPU.
 * - `otherTimer`: one that was armed at the cut, and ran on another CPU just before the wakeup.
 * - `laterTimer`: either of those, armed only after the cut.
 * - `irq`: a device interrupt.
 * - `other`: anything else, such as an IPI from a running task.
 * - `none`: the CPU slept through, and a wakeup was predicted.
 */
export const REAL_CAUSES = [
  'ownTimer',
  'otherTimer',
  'laterTimer',
  'irq',
  'other',
  'none',
] as const;
export type RealCause = (typeof REAL_CAUSES)[number];

/** An event this close to a wakeup is taken to belong to it. */
const NEAR_NS = NS_PER_MS;

/** What was seen around the end of one sleep. It is filled in as the events come. */
export interface SleepEnd {
  wokeNs: number | null;
  /** The first interrupt. */
  interrupt: IrqKind | VectorKind | null;
  /** When the first timer that this CPU ran was armed, and the last one that another CPU ran. */
  ownArmedNs: number | null;
  otherArmedNs: number | null;
}

export class SleepEnds {
  readonly #byCpu = new Map<number, SleepEnd>();
  /** By timer id, in the order of arming. A cancel removes nothing, as it comes before each expiry. */
  readonly #armedNs = new Map<string, number>();
  /** A tick counts only if it ended a sleep: on a loaded host, one is always near. */
  #lastExpiry: { cpu: number; atNs: number; armedNs: number } | null = null;

  /** That of the CPU's present sleep. */
  of(cpu: number): SleepEnd | undefined {
    return this.#byCpu.get(cpu);
  }

  add(event: HostEvent, atNs: number): void {
    const { type, cpu } = event;
    if (type === 'timer') this.#arm(event.id, atNs);
    if (type === 'sleep') {
      this.#byCpu.set(cpu, { wokeNs: null, interrupt: null, ownArmedNs: null, otherArmedNs: null });
    }
    let end = this.#byCpu.get(cpu);
    if (end && atNs > (end.wokeNs ?? atNs) + NEAR_NS) end = undefined;
    // In a trace that shows no arming, nothing can be said of when a timer was known.
    if (type === 'timerExpire' && this.#armedNs.size > 0) {
      const armedNs = this.#armedNs.get(event.id) ?? -Infinity;
      if (end) end.ownArmedNs ??= armedNs;
      if (end || !isTickTimer(event.name)) this.#lastExpiry = { cpu, atNs, armedNs };
    }
    if (!end) return;
    if (type === 'irq' || type === 'vector') end.interrupt ??= event.kind;
    if (type === 'wake' && end.wokeNs === null) {
      end.wokeNs = atNs;
      const last = this.#lastExpiry;
      if (last && last.cpu !== cpu && atNs - last.atNs <= NEAR_NS) end.otherArmedNs = last.armedNs;
    }
  }

  #arm(id: string, atNs: number): void {
    this.#armedNs.delete(id);
    this.#armedNs.set(id, atNs);
    if (this.#armedNs.size > HOST_LIMITS.pendingTimers) {
      this.#armedNs.delete(this.#armedNs.keys().next().value!);
    }
  }
}

/** The cause of a wakeup, for a forecast that was made at `cutNs`. */
export function causeOf(end: SleepEnd, cutNs: number): RealCause {
  if (end.interrupt === 'device') return 'irq';
  if (end.interrupt !== 'ipi' && end.ownArmedNs !== null) {
    return end.ownArmedNs <= cutNs ? 'ownTimer' : 'laterTimer';
  }
  if (end.interrupt !== 'timer' && end.otherArmedNs !== null) {
    return end.otherArmedNs <= cutNs ? 'otherTimer' : 'laterTimer';
  }
  return 'other';
}
