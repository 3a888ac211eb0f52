import type { HostEvent } from '../model/events.ts';
import { laterOf, type Time } from '../model/time.ts';

/** What the `lost` events must say of some events, if they are never sent. */
export class EventCounts {
  events = 0;
  /** How many are `lost` events that only mark the pause before a window. */
  pauses = 0;
  /** The time of the latest. */
  end: Time | undefined;
  /** By CPU. A `lost` event counts as the events that it stands for. */
  readonly #byCpu: number[] = [];

  /** One more than the highest CPU. */
  get cpuRange(): number {
    return this.#byCpu.length;
  }

  /** Undefined if the CPU has none. */
  of(cpu: number): number | undefined {
    return this.#byCpu[cpu] || undefined;
  }

  /** Those that have any. */
  cpus(): number[] {
    return [...this.#byCpu.keys()].filter((cpu) => this.#byCpu[cpu]! > 0);
  }

  add(event: HostEvent): void {
    const { cpu, ts } = event;
    this.events += 1;
    if (event.type === 'lost' && event.sampled) this.pauses += 1;
    this.end = laterOf(this.end ?? ts, ts);
    this.#count(cpu, event.type === 'lost' ? (event.count ?? 0) : 1);
  }

  addAll(other: EventCounts): void {
    this.events += other.events;
    this.pauses += other.pauses;
    if (other.end) this.end = laterOf(this.end ?? other.end, other.end);
    other.#byCpu.forEach((count, cpu) => this.#count(cpu, count));
  }

  #count(cpu: number, count: number): void {
    while (this.#byCpu.length <= cpu) this.#byCpu.push(0);
    this.#byCpu[cpu]! += count;
  }
}
