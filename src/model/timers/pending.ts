/** The armed timers of a host, by id, by CPU and by expiry. */
import type { TimerEvent, TimerKind } from '../events.ts';
import { Heap, type HeapOrder } from '../heap.ts';
import { type Time, compareTimes, nsBetween } from '../time.ts';
import { type Expiry, isSooner } from './expiry.ts';
import { isTickTimer } from './tick.ts';

export interface Timer {
  readonly id: string;
  readonly kind: TimerKind;
  readonly name: string | null;
  readonly expires: Time;
  readonly armedAt: Time;
  /** The time since its predecessor's expiry, or else since it was armed. */
  readonly periodNs: number;
  /** How many predecessors in a row had this same period. */
  readonly streak: number;
  /** It can be trusted to go on with that period. */
  readonly steady: boolean;
}

/** A timer together with the CPU that it belongs to. */
export interface Owned {
  readonly timer: Timer;
  readonly cpu: number;
}

export type Queue = 'global' | 'pinned' | 'deferrable' | 'highres' | 'tick';

/** One CPU's timers. They point here, not at the CPU, so that all can change hands at once. */
interface Base {
  cpu: number;
  size: number;
  readonly queues: Partial<Record<Queue, Heap<Entry>>>;
}

/** It holds a copy of the expiry, so that ordering many timers follows no pointers. */
interface Entry extends Time {
  readonly timer: Timer;
  base: Base;
  placeInQueue: number;
  placeInHost: number;
}

/** Ties go by id, so that the order does not depend on how a heap was filled. */
function expiresFirst(a: Entry, b: Entry): boolean {
  const order = compareTimes(a, b);
  return order === 0 ? a.timer.id < b.timer.id : order < 0;
}

const IN_QUEUE: HeapOrder<Entry> = {
  isBefore: expiresFirst,
  moved: (entry, place) => (entry.placeInQueue = place),
};
const IN_HOST: HeapOrder<Entry> = {
  isBefore: expiresFirst,
  moved: (entry, place) => (entry.placeInHost = place),
};

/** A timer of unknown kind counts as pinned: better a wakeup too many than none at all. */
export function queueOf({ kind, name }: Timer): Queue {
  if (kind === 'highres') return isTickTimer(name) ? 'tick' : kind;
  return kind === 'unknown' ? 'pinned' : kind;
}

/** The timer that `event` arms, taken to have no predecessor. */
export function newTimer({ id, kind, name, ts, expires }: TimerEvent): Timer {
  const periodNs = Math.max(0, nsBetween(ts, expires));
  return { id, kind, name: name ?? null, expires, armedAt: ts, periodNs, streak: 0, steady: false };
}

export function sleepNsOf({ armedAt, expires }: Timer): number {
  return Math.max(0, nsBetween(armedAt, expires));
}

export class PendingTimers {
  readonly #byId = new Map<string, Entry>();
  readonly #byCpu = new Map<number, Base>();
  readonly #byExpiry = new Heap(IN_HOST);

  get size(): number {
    return this.#byId.size;
  }

  get earliest(): Timer | undefined {
    return this.#byExpiry.first?.timer;
  }

  has(id: string): boolean {
    return this.#byId.has(id);
  }

  countOn(cpu: number): number {
    return this.#byCpu.get(cpu)?.size ?? 0;
  }

  /** Its id must not be pending. */
  add(timer: Timer, cpu: number): void {
    let base = this.#byCpu.get(cpu);
    if (!base) this.#byCpu.set(cpu, (base = { cpu, size: 0, queues: {} }));
    const { s, ns } = timer.expires;
    const entry = { s, ns, timer, base, placeInQueue: 0, placeInHost: 0 };
    this.#byId.set(timer.id, entry);
    this.#byExpiry.add(entry);
    enqueue(entry, base);
  }

  remove(id: string): Owned | null {
    const entry = this.#byId.get(id);
    if (!entry) return null;
    const { timer, base } = entry;
    this.#byId.delete(id);
    this.#byExpiry.remove(entry.placeInHost);
    base.queues[queueOf(timer)]?.remove(entry.placeInQueue);
    base.size--;
    return { timer, cpu: base.cpu };
  }

  /** The first timer of a queue, or the first from which on `test` holds. */
  first(cpu: number, queue: Queue, test?: (expires: Time) => boolean): Timer | undefined {
    const heap = this.#byCpu.get(cpu)?.queues[queue];
    return (test ? heap?.firstWhere(({ timer }) => test(timer.expires)) : heap?.first)?.timer;
  }

  /** What an idle CPU queues: its first global timer, unless it wakes by then for a pinned one. */
  nextGlobal(cpu: number): Expiry {
    const global = this.first(cpu, 'global')?.expires ?? null;
    return isSooner(global, this.first(cpu, 'pinned')?.expires ?? null) ? global : null;
  }

  /** Only the smaller set is moved, so that hotplug back and forth stays cheap. */
  moveAll(fromCpu: number, toCpu: number): void {
    const from = this.#byCpu.get(fromCpu);
    if (!from) return;
    const to = this.#byCpu.get(toCpu);
    const [kept, merged] = to && to.size > from.size ? [to, from] : [from, to];
    for (const heap of Object.values(merged?.queues ?? {})) {
      for (const entry of heap.items) enqueue(entry, kept);
    }
    kept.cpu = toCpu;
    this.#byCpu.delete(fromCpu);
    this.#byCpu.set(toCpu, kept);
  }

  /** Every timer, in the order of arming. */
  *all(): Generator<Owned, void> {
    for (const { timer, base } of this.#byId.values()) yield { timer, cpu: base.cpu };
  }

  /** Every timer, earliest first, at a cost only for those that are taken. */
  *inOrder(): Generator<Owned, void> {
    for (const { timer, base } of this.#byExpiry.inOrder()) yield { timer, cpu: base.cpu };
  }

  earliestOn(cpu: number, count: number): Timer[] {
    const entries: Entry[] = [];
    for (const heap of Object.values(this.#byCpu.get(cpu)?.queues ?? {})) {
      const enough = entries.length + count;
      for (const entry of heap.inOrder()) if (entries.push(entry) === enough) break;
    }
    entries.sort((a, b) => (expiresFirst(a, b) ? -1 : 1));
    return entries.slice(0, count).map(({ timer }) => timer);
  }
}

function enqueue(entry: Entry, base: Base): void {
  entry.base = base;
  base.size++;
  (base.queues[queueOf(entry.timer)] ??= new Heap(IN_QUEUE)).add(entry);
}
