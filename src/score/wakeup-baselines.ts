/** Two simple ways to predict a CPU's next wakeup, which the forecast is measured against. */
import type { HostEvent } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { medianOf, sumOf } from '../model/statistics.ts';
import { type Time, isBefore, nsBetween } from '../model/time.ts';
import { PendingTimers } from '../model/timers/pending.ts';
import { newTimer } from '../model/timers/timer.ts';

const KEPT_SLEEPS = 256;

/** What the kernel itself knows: each CPU's armed highres timers, the tick's included. */
export class KernelTimers {
  /** Without any, the trace cannot support this baseline. */
  hasSeenAny = false;
  readonly #timers = new PendingTimers();

  add(event: HostEvent): void {
    if (event.type === 'lost') this.#timers.removeAll(event.cpu);
    if ('id' in event) this.#timers.remove(event.id);
    if (event.type !== 'timer' || event.kind !== 'highres') return;
    this.hasSeenAny = true;
    // Timers pile up in a trace that lacks their expiries, and the earliest is then long past.
    if (this.#timers.size >= HOST_LIMITS.pendingTimers)
      this.#timers.remove(this.#timers.earliest!.id);
    // Without its name, the tick's timer is one among the others.
    const timer = newTimer(event.id, event.kind, null, event.expires, event.ts, 0, null);
    this.#timers.add(timer, event.cpu);
  }

  /** From `now` to the CPU's earliest timer that is still ahead. */
  waitNs(cpu: number, now: Time): number | null {
    const timer = this.#timers.first(cpu, 'highres', (expires) => isBefore(now, expires));
    return timer ? nsBetween(now, timer.expires) : null;
  }
}

/** Each CPU's latest sleeps, which any trace with wakeups has. */
export class PastSleeps {
  readonly #asleepSince = new Map<number, Time>();
  readonly #lengthsNs = new Map<number, number[]>();

  add({ type, cpu, ts }: HostEvent): void {
    if (type === 'sleep') this.#asleepSince.set(cpu, ts);
    if (type !== 'wake' && type !== 'lost') return;
    const since = this.#asleepSince.get(cpu);
    this.#asleepSince.delete(cpu);
    if (!since || type === 'lost') return;
    const lengthsNs = this.#lengthsNs.get(cpu) ?? [];
    this.#lengthsNs.set(cpu, lengthsNs);
    if (lengthsNs.push(nsBetween(since, ts)) > KEPT_SLEEPS) lengthsNs.shift();
  }

  isAsleep(cpu: number): boolean {
    return this.#asleepSince.has(cpu);
  }

  /** The median remaining time of the past sleeps that lasted as long as the present one has. */
  waitNs(cpu: number, now: Time): number | null {
    const since = this.#asleepSince.get(cpu);
    if (!since) return null;
    const sleptNs = nsBetween(since, now);
    const longerNs = this.#lengthsNs.get(cpu)?.filter((ns) => ns > sleptNs) ?? [];
    return longerNs.length > 0 ? medianOf(longerNs) - sleptNs : null;
  }

  /**
   * The median remaining time of a sleep whose start is not known: half of all the time that the
   * CPU has slept lay within this much of a wakeup.
   */
  waitAtRandomNs(cpu: number): number | null {
    const lengthsNs = this.#lengthsNs.get(cpu)?.toSorted((a, b) => a - b) ?? [];
    let wantedNs = sumOf(lengthsNs) / 2;
    for (const [i, lengthNs] of lengthsNs.entries()) {
      // The shorter sleeps count whole, and each of the others gives an equal part of the rest.
      const waitNs = wantedNs / (lengthsNs.length - i);
      if (waitNs <= lengthNs) return waitNs;
      wantedNs -= lengthNs;
    }
    return null;
  }
}
