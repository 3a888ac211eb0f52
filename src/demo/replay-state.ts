import type { HostEvent, SleepEvent, TickEvent, TimerEvent } from '../model/events.ts';
import type { Time } from '../model/time.ts';

/**
 * A host's state at one point of a recording, kept as the events that set it: the timers that are
 * pending, and for each CPU whether its tick is stopped and whether it is asleep. Its size is
 * bounded by that of the recording.
 */
export class ReplayState {
  /** By id, the event that armed each pending timer. */
  readonly #timers = new Map<string, TimerEvent>();
  /**
   * Each CPU's latest `idle` or `active`. They are kept in the order that they happened, because
   * the last CPU to go idle takes the wakeup duty.
   */
  readonly #ticks = new Map<number, TickEvent>();
  /** Each CPU's latest `sleep` or `wake`. */
  readonly #sleeps = new Map<number, SleepEvent>();

  apply(event: HostEvent): void {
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
        break;
      // These leave nothing to restore.
      case 'irq':
      case 'vector':
      case 'lost':
      case 'waking':
        break;
      // These are not restored. So a loop must end with the same CPUs online as at its start, and
      // its recording must have `cpu_idle` and no suspend.
      case 'switch':
      case 'resume':
      case 'online':
      case 'offline':
        break;
      default:
        event satisfies never;
    }
  }

  /** Events, all at `ts`, that bring a host from the state `other` to this one. */
  restoreFrom(other: ReplayState, ts: Time): HostEvent[] {
    const surplus = [...other.#timers.values()].filter(({ id }) => !this.#timers.has(id));
    const events: HostEvent[] = [
      ...surplus.map(({ cpu, id }) => ({ type: 'timerCancel' as const, cpu, id, ts })),
      ...this.#timers.values(),
      // A CPU gives up its queued global timer and its wakeup duty only by becoming active. So
      // all become active, and then those that should be idle go idle in their original order.
      ...[...this.#ticks.keys()].map((cpu) => ({ type: 'active' as const, cpu, ts })),
      ...[...this.#ticks.values()].filter(({ type }) => type === 'idle'),
      ...[...this.#sleeps.values()].filter(
        ({ cpu, type }) => other.#sleeps.get(cpu)?.type !== type,
      ),
    ];
    return events.map((event) => ({ ...event, ts }));
  }
}
