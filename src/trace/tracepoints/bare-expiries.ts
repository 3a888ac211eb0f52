import { nsBetween, type Time } from '../../model/time.ts';
import type { TraceRecord } from '../record.ts';
import { BoundedMap } from './handler.ts';
import { DEQUEUE_NS } from './timer-events.ts';

interface Cancel {
  cpu: number;
  ts: Time;
  id: string;
}

interface KnownTimer {
  /** Its `softexpires`, before which it cannot run. Absent once it has run. */
  earliest?: Time;
  /** The name that its last expiry gave. */
  name?: string;
}

export interface SavedBareExpiries {
  /** The cancels that an expiry may yet follow. */
  cancels: Cancel[];
  /** Null until the trace has shown an expiry with no id. */
  timers: [id: string, timer: KnownTimer][] | null;
}

const MAX_SAVED_CANCELS = 8;
const MAX_TIMERS = 64;

/**
 * Perfetto's text gives `hrtimer_expire_entry` neither an id nor `now=`, and `hrtimer_start` no
 * name. The id is that of the cancel just before, by which the kernel dequeues the timer. Its clock
 * then read at least the timer's `softexpires`, which serves as a late reading.
 */
export class BareExpiries {
  /** By CPU, its last cancel. */
  readonly #cancels: (Cancel | undefined)[] = [];
  #timers: BoundedMap<string, KnownTimer> | null;

  constructor(saved: SavedBareExpiries | undefined) {
    for (const cancel of saved?.cancels ?? []) this.#cancels[cancel.cpu] = cancel;
    this.#timers = saved?.timers ? new BoundedMap(MAX_TIMERS, saved.timers) : null;
  }

  save(lastTs: Time | null): SavedBareExpiries {
    const cancels = this.#cancels
      .filter((cancel) => cancel !== undefined)
      .filter(({ ts }) => lastTs && Math.abs(nsBetween(ts, lastTs)) <= DEQUEUE_NS)
      .sort((a, b) => nsBetween(a.ts, b.ts));
    return {
      cancels: cancels.slice(0, MAX_SAVED_CANCELS),
      timers: this.#timers && [...this.#timers],
    };
  }

  /** Whether the trace has shown such an expiry. */
  get areSeen(): boolean {
    return this.#timers !== null;
  }

  /** Notes a start, and returns the name that the timer had at its last expiry. */
  start(id: string, { fields }: TraceRecord): string | undefined {
    if (!this.#timers) return undefined;
    const name = this.#timers.get(id)?.name;
    const earliest = fields.mayBeTruncated('softexpires') ? undefined : fields.time('softexpires');
    this.#timers.delete(id);
    this.#timers.set(id, { ...(earliest && { earliest }), ...(name && { name }) });
    return name;
  }

  cancel(id: string, { cpu, ts }: TraceRecord): void {
    this.#cancels[cpu] = { cpu, ts, id };
  }

  /** The timer that has expired, and the least that its clock read. Undefined if no cancel says. */
  expire({ cpu, ts }: TraceRecord, name?: string): { id: string; now?: Time } | undefined {
    this.#timers ??= new BoundedMap(MAX_TIMERS);
    const cancel = this.#cancels[cpu];
    this.#cancels[cpu] = undefined;
    if (!cancel || Math.abs(nsBetween(cancel.ts, ts)) > DEQUEUE_NS) return undefined;
    const now = this.#timers.get(cancel.id)?.earliest;
    this.#timers.set(cancel.id, name === undefined ? {} : { name });
    return { id: cancel.id, now };
  }
}
