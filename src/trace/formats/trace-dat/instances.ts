/** What it takes to read several tracefs instances as one recording. */
import { NS_PER_MS, nsBetween, type Time } from '../../../model/time.ts';
import type { BinaryRecord } from '../ring-buffer/binary-record.ts';
import type { CpuPages, PageCursor } from '../ring-buffer/page-cursor.ts';
import type { BufferPages } from './buffer-pages.ts';
import { clockWithoutSeconds, countsNanoseconds, haveSameClock } from './clocks.ts';
import { isRead, type Header, type Instance } from './header.ts';

/**
 * The instances that can be merged: those on the clock of the one that matters most. That is the one
 * with the most tracepoints that are read, by `tracepointsIn`, which is asked only if there is a choice.
 */
export function chooseInstances(
  { instances, options }: Header,
  tracepointsIn: (instance: Instance) => number,
): { chosen: Instance[]; leftOut: Instance[] } {
  const withPages = instances.filter(({ buffers }) => buffers.some(({ bytes }) => bytes > 0));
  const usable = withPages.filter((instance) => countsNanoseconds(instance, options));
  if (usable.length === 0 && withPages.length > 0) throw clockWithoutSeconds();
  const onClockOf = (main: Instance) =>
    usable.filter((other) => haveSameClock(main, other, options));
  let chosen = usable;
  if (usable.some((instance) => onClockOf(instance).length < usable.length)) {
    const counts = usable.map(tracepointsIn);
    chosen = onClockOf(usable[counts.indexOf(Math.max(...counts))]!);
  }
  return { chosen, leftOut: withPages.filter((instance) => !chosen.includes(instance)) };
}

/**
 * While one instance has lost a CPU's events, the others' records of that CPU must be left out too.
 * They would make the time count as observed, and so lower the rates of what was lost.
 */
export class SharedGaps {
  readonly #cursorsByCpu: PageCursor[][] = [];
  readonly #tracepointsIn: (instance: Instance) => number;
  readonly #isNeeded = new Map<Instance, boolean>();

  /** Nothing is lost with an instance that has no tracepoint that is read, by `tracepointsIn`. */
  constructor(cursors: readonly PageCursor[], tracepointsIn: (instance: Instance) => number) {
    for (const cursor of cursors) (this.#cursorsByCpu[cursor.pages.cpu] ??= []).push(cursor);
    this.#tracepointsIn = tracepointsIn;
  }

  /** A cursor is at the next record of its buffer, so one that has a gap before it is in that gap now. */
  isInGap(cpu: number): boolean {
    return this.#cursorsByCpu[cpu]!.some(({ gap, pages }) => {
      const { endedEarly, instance } = pages as BufferPages;
      if (!gap && !endedEarly) return false;
      if (!this.#isNeeded.has(instance))
        this.#isNeeded.set(instance, this.#tracepointsIn(instance) > 0);
      return this.#isNeeded.get(instance);
    });
  }
}

/** The last hit of one tracepoint on one CPU. */
interface Hit {
  ts: Time;
  /** Its pid and its own fields. The flags before them can differ between instances. */
  fields: number;
  /** The buffers that it has been seen in. */
  seenIn: CpuPages[];
}

/** One hit is written to every instance within this time, unless the CPU is taken away between. */
const SAME_HIT_NS = 10 * NS_PER_MS;
const PID_AT = 4;

/**
 * A tracepoint that is enabled in two instances is logged in both, one right after the other, and
 * would count twice. This finds the second record.
 */
export class Repeats {
  /** How many have been found. */
  count = 0;
  /** By tracepoint and CPU. */
  readonly #last = new Map<string, Hit[]>();

  isRepeat(record: BinaryRecord): boolean {
    const { name, cpu, ts, cursor } = record;
    if (!isRead(name)) return false;
    const byCpu = this.#last.get(name) ?? [];
    this.#last.set(name, byCpu);
    const last = byCpu[cpu];
    const fields = hashOfFields(record);
    const isSame = last?.fields === fields && nsBetween(last.ts, ts) <= SAME_HIT_NS;
    if (isSame && !last.seenIn.includes(cursor.pages)) {
      last.seenIn.push(cursor.pages);
      this.count += 1;
      return true;
    }
    byCpu[cpu] = { ts, fields, seenIn: [cursor.pages] };
    return false;
  }
}

/** Only the fields are looked at, since the padding between them holds whatever was there before. */
function hashOfFields(record: BinaryRecord): number {
  const { page, recordAt } = record.cursor;
  let hash = 0;
  for (const { offset, size, kind } of record.layout.fields.values()) {
    // So does an array, after the name in it.
    if (offset < PID_AT || kind === 'array') continue;
    for (let at = recordAt + offset; at < recordAt + offset + size; at++) {
      hash = Math.imul(hash ^ page[at]!, 0x01000193);
    }
  }
  return hash;
}
