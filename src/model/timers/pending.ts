/** The armed timers of a host, by id, by CPU and by expiry. */
import type { TimerEvent, TimerKind } from '../events.ts';
import { Heap, type HeapOrder } from '../heap.ts';
import { HeldProfiles } from '../next-wakeup/learn/held-profiles.ts';
import type { TimerProfile } from '../next-wakeup/learn/timer-profile.ts';
import { type Time, addNs, compareTimes, nsBetween } from '../time.ts';
import { type Expiry, isSooner } from './expiry.ts';
import { isTickTimer } from './tick.ts';

export interface Timer {
  readonly id: string;
  readonly kind: TimerKind;
  readonly name: string | null;
  readonly expires: Time;
  readonly armedAt: Time;
  /** The time to its expiry from that of its predecessor, or with none, from when it was armed. */
  readonly periodNs: number;
  /** How many predecessors in a row had this same period. */
  readonly streak: number;
  /** It is likely to be armed again and again with that period. */
  readonly isPeriodic: boolean;
  /** The task that armed it, or 0 if that is unknown. */
  readonly pid: number;
  /** That task's name, on a host that names its tasks. */
  readonly task: string | null;
  /** What is learned of timers like it. `next-wakeup/learn/timer-profiles.ts` sets these as it is armed. */
  group: TimerProfile | null;
  series: TimerProfile | null;
}

/** A timer together with the CPU that it belongs to. */
export interface OwnedTimer {
  readonly timer: Timer;
  readonly cpu: number;
}

/** The queues of one CPU. They follow the timers' kinds, with the tick's own timer set apart. */
export type TimerQueue = 'global' | 'pinned' | 'deferrable' | 'highres' | 'tick';

/** One CPU's timers. They point here and not at the CPU, so that hotplug can move all at once. */
interface TimerBase {
  cpu: number;
  size: number;
  readonly queues: Partial<Record<TimerQueue, Heap<Entry>>>;
}

/** It holds a copy of the expiry, so that ordering many timers follows no pointers. */
interface Entry extends Time {
  readonly timer: Timer;
  base: TimerBase;
  indexInQueue: number;
  indexInHost: number;
}

/** Ties go by id, so that the order does not depend on how a heap was filled. */
function expiresFirst(a: Entry, b: Entry): boolean {
  const order = compareTimes(a, b);
  return order === 0 ? a.timer.id < b.timer.id : order < 0;
}

const IN_QUEUE: HeapOrder<Entry> = {
  isBefore: expiresFirst,
  moved: (entry, index) => (entry.indexInQueue = index),
};
const IN_HOST: HeapOrder<Entry> = {
  isBefore: expiresFirst,
  moved: (entry, index) => (entry.indexInHost = index),
};

/** A timer of unknown kind counts as pinned: expecting a wakeup too many beats missing one. */
export function queueOf({ kind, name }: Timer): TimerQueue {
  if (kind === 'highres') return isTickTimer(name) ? 'tick' : kind;
  return kind === 'unknown' ? 'pinned' : kind;
}

/** The timer that `event` arms, taken to have no predecessor. */
export function newTimer({ id, kind, name, ts, expires, pid, byTask }: TimerEvent): Timer {
  const periodNs = Math.max(0, nsBetween(ts, expires));
  return {
    id,
    kind,
    name: name ?? null,
    expires,
    armedAt: ts,
    periodNs,
    streak: 0,
    isPeriodic: false,
    pid: pid ?? 0,
    task: byTask ?? null,
    group: null,
    series: null,
  };
}

export function postponed(timer: Timer, ns: number): Timer {
  return { ...timer, expires: addNs(timer.expires, ns), armedAt: addNs(timer.armedAt, ns) };
}

/** How far ahead it was armed. For a sleeping task's timer, that is how long the task sleeps. */
export function timeoutNsOf({ armedAt, expires }: Timer): number {
  return Math.max(0, nsBetween(armedAt, expires));
}

/** Each timer is in the map of ids, in one queue of its CPU, and in the heap of the whole host. */
export class PendingTimers {
  readonly profiles = new HeldProfiles();
  /** The ids, names and task names of them all: how many there are, and their length. */
  readonly strings = { count: 0, length: 0 };
  readonly #byId = new Map<string, Entry>();
  readonly #byCpu = new Map<number, TimerBase>();
  readonly #byExpiry = new Heap(IN_HOST);

  get size(): number {
    return this.#byId.size;
  }

  get earliest(): Timer | undefined {
    return this.#byExpiry.first?.timer;
  }

  /** How many CPUs have had a timer. */
  get cpuCount(): number {
    return this.#byCpu.size;
  }

  has(id: string): boolean {
    return this.#byId.has(id);
  }

  get(id: string): Timer | undefined {
    return this.#byId.get(id)?.timer;
  }

  countOn(cpu: number): number {
    return this.#byCpu.get(cpu)?.size ?? 0;
  }

  /** Its id must not be pending. */
  add(timer: Timer, cpu: number): void {
    let base = this.#byCpu.get(cpu);
    if (!base) this.#byCpu.set(cpu, (base = { cpu, size: 0, queues: {} }));
    const { s, ns } = timer.expires;
    const entry = { s, ns, timer, base, indexInQueue: 0, indexInHost: 0 };
    this.#byId.set(timer.id, entry);
    this.#byExpiry.add(entry);
    enqueue(entry, base);
    this.#countStrings(timer, 1);
    this.profiles.hold(timer.group);
    this.profiles.hold(timer.series);
  }

  remove(id: string): OwnedTimer | null {
    const entry = this.#byId.get(id);
    if (!entry) return null;
    const { timer, base } = entry;
    this.#byId.delete(id);
    this.#byExpiry.remove(entry.indexInHost);
    base.queues[queueOf(timer)]?.remove(entry.indexInQueue);
    base.size--;
    this.#countStrings(timer, -1);
    this.profiles.release(timer.group);
    this.profiles.release(timer.series);
    return { timer, cpu: base.cpu };
  }

  removeAll(cpu: number): void {
    for (const heap of Object.values(this.#byCpu.get(cpu)?.queues ?? {})) {
      for (const { timer } of [...heap.items]) this.remove(timer.id);
    }
  }

  /** The first timer of a queue that passes `test`, which every later one must pass as well. */
  first(cpu: number, queue: TimerQueue, test?: (expires: Time) => boolean): Timer | undefined {
    const heap = this.#byCpu.get(cpu)?.queues[queue];
    return (test ? heap?.firstWhere(({ timer }) => test(timer.expires)) : heap?.first)?.timer;
  }

  /** What an idle CPU queues: its first global timer, unless it wakes by then for a pinned one. */
  nextGlobal(cpu: number): Expiry {
    const global = this.first(cpu, 'global')?.expires ?? null;
    return isSooner(global, this.first(cpu, 'pinned')?.expires ?? null) ? global : null;
  }

  /** Gives one CPU's timers to another. Only the smaller set is moved, to keep hotplug cheap. */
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
  *all(): Generator<OwnedTimer, void> {
    for (const { timer, base } of this.#byId.values()) yield { timer, cpu: base.cpu };
  }

  /** Every timer, earliest first, at a cost only for those that are taken. */
  *inOrder(): Generator<OwnedTimer, void> {
    for (const { timer, base } of this.#byExpiry.inOrder()) yield { timer, cpu: base.cpu };
  }

  /** The earliest `count` of the timers that are due by `until`, in order. */
  dueBy(until: Time, count: number): OwnedTimer[] {
    const due: OwnedTimer[] = [];
    for (const entry of this.#byExpiry.inOrder()) {
      if (due.length === count || compareTimes(entry, until) > 0) break;
      due.push({ timer: entry.timer, cpu: entry.base.cpu });
    }
    return due;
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

  #countStrings({ id, name, task }: Timer, sign: 1 | -1): void {
    this.strings.count += sign * (1 + Number(name !== null) + Number(task !== null));
    this.strings.length += sign * (id.length + (name?.length ?? 0) + (task?.length ?? 0));
  }
}

function enqueue(entry: Entry, base: TimerBase): void {
  entry.base = base;
  base.size++;
  (base.queues[queueOf(entry.timer)] ??= new Heap(IN_QUEUE)).add(entry);
}
