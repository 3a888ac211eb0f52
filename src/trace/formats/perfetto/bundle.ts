import { HOST_LIMITS } from '../../../model/limits.ts';
import { isBefore, nsBetween, TIME_ZERO, type Time } from '../../../model/time.ts';
import { readDescriptor, type Layout } from './layouts.ts';
import { beyondLimit, damaged, PERFETTO_LIMITS } from './limits.ts';
import { readSpan, type Packet, type ByteRange } from './packets.ts';
import type { Pass } from './passes.ts';
import { COMPACT_SWITCHES, COMPACT_WAKINGS, CompactRun, EventRun, type Run } from './runs.ts';
import { bytesTag, varintTag, type Wire } from './wire.ts';

// The fields of `FtraceEventBundle`.
const CPU = varintTag(1);
const LOST_EVENTS = varintTag(3);
const COMPACT_SCHED = bytesTag(4);
const FTRACE_CLOCK = varintTag(5);
const ERROR = bytesTag(8);
const PREVIOUS_END = varintTag(10);
const DESCRIPTOR = bytesTag(11);
/** The field of `FtraceError`. */
const ERROR_TIME = varintTag(1);
/** The field of `CompactSched`. */
const INTERN_TABLE = bytesTag(5);

/** A kernel has about 2,000 tracepoints. */
const MAX_DESCRIPTORS = 8192;
/** About the memory that an entry of a map takes, and one of an array. */
const [MAP_ENTRY_BYTES, ARRAY_ENTRY_BYTES] = [64, 8];
/** Perfetto starts a new bundle once it has 64 names. Those beyond this are left out. */
const MAX_TASK_NAMES = 65_536;

/** Some successive events of one CPU. */
export class Bundle {
  readonly wire: Wire;
  readonly range: ByteRange;
  /** Its place among the bundles of the file. */
  readonly serial: number;
  readonly cpu: number = 0;
  /** The kernel dropped events before its first. */
  readonly followsLoss: boolean = false;
  /** An `FtraceClock`, where 0 is `boot`. */
  readonly clock: number = 0;
  /** The time of the CPU's last event before this bundle, or zero if it had none. From Perfetto 47. */
  readonly previousEnd: Time | undefined;
  /** The time of the first of the kernel's pages that Perfetto could not parse. */
  readonly errorAt: Time | undefined;
  readonly compact: ByteRange | undefined;
  /** `split` sets these four. */
  readonly runs: Run[] = [];
  first: Time | undefined;
  last: Time | undefined;
  /** The most by which its time steps back. */
  stepBackNs = 0;
  pass: Pass | undefined;
  /** The memory that its layouts and names have taken since the merge last counted it. */
  uncountedBytes = 0;
  /** By the number of their field in `FtraceEvent`. They are read when the first is needed. */
  #layouts: Map<number, Layout> | undefined;
  /** Where each of `intern_table` is. */
  #taskNames: number[] | undefined;

  constructor({ wire, bundle }: Packet, serial: number) {
    const { at, end } = (this.range = bundle!);
    this.wire = wire;
    this.serial = serial;
    wire.pos = at;
    for (let tag; (tag = wire.readTag(end));) {
      if (tag === CPU) this.cpu = wire.readNumber();
      else if (tag === LOST_EVENTS) this.followsLoss = wire.readNumber() !== 0;
      else if (tag === FTRACE_CLOCK) this.clock = wire.readNumber();
      else if (tag === PREVIOUS_END) this.previousEnd = wire.readTime();
      else if (tag === ERROR && !this.errorAt) this.errorAt = readErrorTime(wire, end);
      else if (tag !== COMPACT_SCHED) wire.skipValue(tag, end);
      else if (this.compact) throw damaged('a bundle has two compact_sched');
      else this.compact = readSpan(wire, end);
    }
    if (this.cpu >= HOST_LIMITS.cpus) throw damaged(`a bundle is of CPU ${this.cpu}`);
  }

  /** Cuts its events into runs. At the same time, a waking goes before the switch that it leads to. */
  split(): void {
    this.#split(new EventRun(this));
    if (!this.compact) return;
    this.#split(new CompactRun(this, COMPACT_WAKINGS));
    this.#split(new CompactRun(this, COMPACT_SWITCHES));
  }

  /** The layout of the events that this bundle describes under that field's number. */
  layoutOf(field: number): Layout | undefined {
    if (!this.#layouts) {
      const layouts = this.#placesOf(DESCRIPTOR, this.range, MAX_DESCRIPTORS).map((at) => {
        this.wire.pos = at;
        return readDescriptor(this.wire, this.range.end);
      });
      this.#layouts = new Map(layouts);
      for (const [, { fields }] of layouts)
        this.uncountedBytes += MAP_ENTRY_BYTES * (1 + fields.size);
    }
    return this.#layouts.get(field);
  }

  /** Where the length of a compact event's task name is. */
  taskNameAt(index: number): number | undefined {
    if (!this.#taskNames) {
      this.#taskNames = this.#placesOf(INTERN_TABLE, this.compact!, MAX_TASK_NAMES);
      this.uncountedBytes += ARRAY_ENTRY_BYTES * this.#taskNames.length;
    }
    return this.#taskNames[index];
  }

  #split(list: Run): void {
    let run: Run | undefined;
    for (let previous = list.ts; list.advance(); previous = list.ts) {
      const { ts } = list;
      if (!this.last || isBefore(this.last, ts)) this.last = ts;
      if (run && !isBefore(ts, previous)) {
        run.left += 1;
        continue;
      }
      if (run) this.stepBackNs = Math.max(this.stepBackNs, nsBetween(ts, previous));
      if (!this.first || isBefore(ts, this.first)) this.first = ts;
      run = list.copy();
      run.index = this.runs.length;
      if (this.runs.push(run) > PERFETTO_LIMITS.runsPerBundle) {
        throw beyondLimit('the events of a bundle are in no order');
      }
    }
    if (this.last && isBeyondClock(this.last)) throw damaged('an event has a negative time');
  }

  #placesOf(wanted: number, { at, end }: ByteRange, most: number): number[] {
    const { wire } = this;
    const places: number[] = [];
    wire.pos = at;
    for (let tag; (tag = wire.readTag(end)) && places.length < most;) {
      if (tag === wanted) places.push(wire.pos);
      wire.skipValue(tag, end);
    }
    return places;
  }
}

function readErrorTime(wire: Wire, bundleEnd: number): Time {
  const end = wire.readEnd(bundleEnd);
  let ts = TIME_ZERO;
  for (let tag; (tag = wire.readTag(end));) {
    if (tag === ERROR_TIME) ts = wire.readTime();
    else wire.skipValue(tag, end);
  }
  return ts;
}

/** The kernel's clocks are signed, so they end at 2^63 ns. */
function isBeyondClock(ts: Time): boolean {
  return ts.s >= 2 ** 63 / 1e9;
}
