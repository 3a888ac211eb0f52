import type { HostEvent, SleepEvent, TickEvent, TimerEvent } from '../model/events.ts';
import type { Time } from '../model/time.ts';

/**
 * The events of a recording that still hold at some point in it: the timers that are pending, and
 * the state of each CPU. It is bounded by the recording.
 */
export class Standing {
  readonly #timers = new Map<string, TimerEvent>();
  /** In the order that they happened, because the last CPU to go idle takes the wakeup duty. */
  readonly #ticks = new Map<number, TickEvent>();
  readonly #sleeps = new Map<number, SleepEvent>();

  note(event: HostEvent): void {
    switch (event.type) {
      case 'timer':
        this.#timers.set(event.id, event);
        break;
      case 'timerCancel':
      case 'timerExpire':
        this.#timers.delete(event.id);
        break;
      case 'idle':
      case 'active':
        this.#ticks.delete(event.cpu);
        this.#ticks.set(event.cpu, event);
        break;
      case 'pull': {
        const tick = this.#ticks.get(event.owner);
        if (tick) this.#ticks.set(event.owner, { ...tick, nextGlobal: event.nextGlobal });
        break;
      }
      case 'sleep':
      case 'wake':
        this.#sleeps.set(event.cpu, event);
    }
  }

  /** Events, all at `ts`, that bring a host from the state `other` to this one. */
  restoreFrom(other: Standing, ts: Time): HostEvent[] {
    const cpus = [...other.#sleeps.keys()];
    const surplus = [...other.#timers.values()].filter(({ id }) => !this.#timers.has(id));
    const events: HostEvent[] = [
      // The models must learn no interval across the join.
      ...cpus.map((cpu) => ({ type: 'lost' as const, cpu, ts })),
      ...surplus.map(({ cpu, id }) => ({ type: 'timerCancel' as const, cpu, id, ts })),
      ...this.#timers.values(),
      // Only an active CPU lets go of its queued timer and its wakeup duty.
      ...[...this.#ticks.keys()].map((cpu) => ({ type: 'active' as const, cpu, ts })),
      ...[...this.#ticks.values()].filter(({ type }) => type === 'idle'),
      ...[...this.#sleeps.values()].filter(
        ({ cpu, type }) => other.#sleeps.get(cpu)?.type !== type,
      ),
    ];
    return events.map((event) => ({ ...event, ts }));
  }
}
