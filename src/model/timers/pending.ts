/** The armed timers of a host, by id, by CPU and by expiry. */
import { Chain } from '../chain.ts';
import { HeldProfiles } from '../next-wakeup/learn/held-profiles.ts';
import { type Time, isBefore } from '../time.ts';
import { type ByCpu, setFor } from './by-cpu.ts';
import { KEPT_SLOTS } from './constants.ts';
import { type Expiry, isSooner, isStale } from './expiry.ts';
import { QueueOrder } from './queue-order.ts';
import { Queue, type Slot, newSlot, slotsInOrder } from './queue.ts';
import type { OwnedTimer, Timer, TimerQueue } from './timer.ts';

export { type OwnedTimer, type Timer, type TimerQueue, timeoutNsOf } from './timer.ts';

export function queueOf(timer: Timer): TimerQueue {
  return timer.queue;
}

/** One CPU's timers. */
interface TimerBase {
  cpu: number;
  /** By `placeOf`. Each is made for its first timer. */
  readonly queues: (Queue | undefined)[];
}

/** Each timer is in the slot of its id, and that is in one queue of its CPU. */
export class PendingTimers {
  readonly profiles = new HeldProfiles();
  /** The ids, names and task names of them all: how many there are, and their length. */
  readonly strings = { count: 0, length: 0 };
  /** How many CPUs have had a timer. */
  cpuCount = 0;
  readonly #byId = new Map<string, Slot>();
  /** The slots that have a timer, in the order of arming. */
  readonly #armed = new Chain<Slot>();
  /** A ring of the slots that stay in `#byId` while they are vacant, which spares it most changes. */
  readonly #kept: Slot[] = [];
  #nextKept = 0;
  readonly #byCpu: ByCpu<TimerBase> = [];
  readonly #order = new QueueOrder();
  /** No timer is due before this. */
  #noneBefore: Expiry = null;

  get size(): number {
    return this.#armed.size;
  }

  get earliest(): Timer | undefined {
    return this.#order.earliest;
  }

  /** The ids that it keeps although they are not pending, for the estimate of its memory. */
  get vacantIds(): string[] {
    return this.#kept.flatMap(({ id, timer }) => (timer ? [] : id));
  }

  has(id: string): boolean {
    return this.get(id) !== undefined;
  }

  get(id: string): Timer | undefined {
    return this.#byId.get(id)?.timer ?? undefined;
  }

  countOn(cpu: number): number {
    return countIn(this.#byCpu[cpu]);
  }

  /** Every event asks this, so it finds the earliest timer only if that may be stale. */
  hasStale(now: Time): boolean {
    return isStale(this.#noneBefore, now) && this.#isEarliestStale(now);
  }

  /** Its id must not be pending. */
  add(timer: Timer, cpu: number): void {
    this.fill(this.slotOf(timer.id), timer, cpu);
  }

  remove(id: string): OwnedTimer | null {
    const slot = this.#byId.get(id);
    return slot === undefined ? null : this.vacate(slot);
  }

  /** For replacing a timer with one search for its id. Fill the slot before any other is vacated. */
  slotOf(id: string): Slot {
    return this.#byId.get(id) ?? this.#addSlot(id);
  }

  /** The slot must be vacant. */
  fill(slot: Slot, timer: Timer, cpu: number): void {
    const queue = this.#byCpu[cpu]?.queues[placeOf(timer.queue)] ?? this.#addQueue(cpu, timer);
    this.#order.willChange(queue);
    queue.add(slot, timer);
    if (isSooner(timer.expires, this.#noneBefore)) this.#noneBefore = timer.expires;
    this.#armed.add(slot);
    this.#countStrings(timer, 1);
    this.profiles.hold(timer.group);
    this.profiles.hold(timer.series);
  }

  /** Returns the timer that the slot had. */
  vacate(slot: Slot): OwnedTimer | null {
    const { timer, queue } = slot;
    if (timer === null || queue === null) return null;
    this.#order.willChange(queue);
    queue.remove(slot);
    this.#armed.remove(slot);
    if (!slot.isKept) this.#keep(slot);
    this.#countStrings(timer, -1);
    this.profiles.release(timer.group);
    this.profiles.release(timer.series);
    return { timer, cpu: queue.base.cpu };
  }

  removeAll(cpu: number): void {
    for (const queue of this.#byCpu[cpu]?.queues ?? []) {
      while (queue?.first) this.vacate(queue.slots.at(-1)!);
    }
  }

  /** The first timer of a queue that passes `test`, which every later one must pass as well. */
  first(cpu: number, name: TimerQueue, test?: (expires: Time) => boolean): Timer | undefined {
    const queue = this.#byCpu[cpu]?.queues[placeOf(name)];
    return test === undefined ? queue?.first : (queue?.firstWhere(test)?.timer ?? undefined);
  }

  /** What an idle CPU queues: its first global timer, unless it wakes by then for a pinned one. */
  nextGlobal(cpu: number): Expiry {
    const global = this.first(cpu, 'global')?.expires ?? null;
    return isSooner(global, this.first(cpu, 'pinned')?.expires ?? null) ? global : null;
  }

  /** Gives one CPU's timers to another. Only the smaller set is moved, to keep hotplug cheap. */
  moveAll(fromCpu: number, toCpu: number): void {
    const from = this.#byCpu[fromCpu];
    if (!from) return;
    const to = this.#byCpu[toCpu];
    const [kept, merged] = to && countIn(to) > countIn(from) ? [to, from] : [from, to];
    kept.cpu = toCpu;
    this.#byCpu[fromCpu] = undefined;
    setFor(this.#byCpu, toCpu, kept);
    if (!merged) return;
    this.cpuCount--;
    for (const old of merged.queues) {
      if (!old) continue;
      this.#order.drop(old);
      for (const slot of old.slots) {
        const timer = slot.timer!;
        const queue = kept.queues[placeOf(timer.queue)] ?? this.#addQueue(toCpu, timer);
        this.#order.willChange(queue);
        queue.add(slot, timer);
      }
    }
  }

  /** Every timer, in the order of arming. */
  *all(): Generator<OwnedTimer, void> {
    for (const slot of this.#armed) yield ownedIn(slot);
  }

  /** Every timer, earliest first, at a cost only for those that are taken. */
  *inOrder(): Generator<OwnedTimer, void> {
    for (const slot of this.#order.slots()) yield ownedIn(slot);
  }

  /** The earliest `count` of the timers that are due by `until`, in order. */
  dueBy(until: Time, count: number): OwnedTimer[] {
    const due: OwnedTimer[] = [];
    for (const slot of this.#order.slots()) {
      if (due.length === count || isBefore(until, slot.timer!.expires)) break;
      due.push(ownedIn(slot));
    }
    return due;
  }

  earliestOn(cpu: number, count: number): Timer[] {
    const timers: Timer[] = [];
    for (const { timer } of slotsInOrder(this.#byCpu[cpu]?.queues ?? [])) {
      if (timers.length === count) break;
      timers.push(timer!);
    }
    return timers;
  }

  #isEarliestStale(now: Time): boolean {
    this.#noneBefore = this.earliest?.expires ?? null;
    return isStale(this.#noneBefore, now);
  }

  #addSlot(id: string): Slot {
    const slot = newSlot(id);
    this.#byId.set(id, slot);
    return slot;
  }

  #keep(slot: Slot): void {
    const oldest = this.#kept.length === KEPT_SLOTS ? this.#kept[this.#nextKept]! : null;
    if (oldest !== null) {
      oldest.isKept = false;
      if (oldest.timer === null) this.#byId.delete(oldest.id);
    }
    slot.isKept = true;
    this.#kept[this.#nextKept] = slot;
    this.#nextKept = (this.#nextKept + 1) % KEPT_SLOTS;
  }

  #addQueue(cpu: number, timer: Timer): Queue {
    let base = this.#byCpu[cpu];
    if (!base) {
      const queues = [undefined, undefined, undefined, undefined, undefined];
      base = setFor<TimerBase>(this.#byCpu, cpu, { cpu, queues });
      this.cpuCount++;
    }
    return (base.queues[placeOf(timer.queue)] = new Queue(base));
  }

  #countStrings({ id, name, task }: Timer, sign: 1 | -1): void {
    let count = 1;
    let length = id.length;
    if (name !== null) {
      count++;
      length += name.length;
    }
    if (task !== null) {
      count++;
      length += task.length;
    }
    this.strings.count += sign * count;
    this.strings.length += sign * length;
  }
}

/** V8 is slow to read a field whose name varies, so a CPU's queues are in a list. */
function placeOf(queue: TimerQueue): number {
  switch (queue) {
    case 'tick':
      return 0;
    case 'highres':
      return 1;
    case 'global':
      return 2;
    case 'pinned':
      return 3;
    case 'deferrable':
      return 4;
  }
}

function countIn(base: TimerBase | undefined): number {
  return base?.queues.reduce((sum, queue) => sum + (queue?.slots.length ?? 0), 0) ?? 0;
}

function ownedIn({ timer, queue }: Slot): OwnedTimer {
  return { timer: timer!, cpu: queue!.base.cpu };
}
