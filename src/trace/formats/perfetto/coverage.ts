/** Works out where each CPU's events are missing, from the bundles in the order of the file. */
import {
  addNs,
  compareTimes,
  isBefore,
  laterOf,
  TIME_MAX,
  TIME_ZERO,
  type Time,
} from '../../../model/time.ts';
import type { Bundle } from './bundle.ts';
import { beyondLimit, PERFETTO_LIMITS } from './limits.ts';
import type { Packet, ByteRange } from './packets.ts';
import type { PerfettoWarning } from './warnings.ts';
import { bytesTag, varintTag, type Wire } from './wire.ts';

// The field of `TraceStats`, and those of `BufferStats`.
const BUFFER_STATS = bytesTag(1);
const CHUNKS_OVERWRITTEN = varintTag(3);
const CHUNKS_DISCARDED = varintTag(18);

/** The CPU lacks events just before `ts`. */
export interface TimedGap {
  cpu: number;
  ts: Time;
}

/**
 * The time for which all data sources are in the file, and its gaps. Perfetto may write seconds of one
 * source before the next, and give each its own buffer. So where the end or the start is missing, one
 * source can go on long without the other, and with it only some of the tracepoints.
 */
export interface Covered {
  from: Time;
  until: Time;
  /** By time and then by CPU, with none twice. */
  gaps: TimedGap[];
}

/** One ftrace data source. */
interface Source {
  /** Its first packet in the file says that it is the first of all. */
  isWhole: boolean;
  /** How often packets have been dropped since. */
  drops: number;
  cpus: Map<number, CpuEvents>;
}

/** What one data source has shown of one CPU. */
interface CpuEvents {
  first: Time | undefined;
  last: Time | undefined;
  /** Whether the bundle of `first` had events before it. Undefined if it does not say. */
  startsLate: boolean | undefined;
  /** The source's count at the CPU's last bundle. */
  drops: number;
  /** A bundle with no events has reported a loss. */
  owesGap: boolean;
}

export class Coverage {
  readonly #sources = new Map<number, Source>();
  readonly #gaps: TimedGap[] = [];
  readonly #warnings: Set<PerfettoWarning>;
  #cpus = 0;
  /** Some bundle lies before one of its CPU that the file has already shown. */
  #isOutOfOrder = false;
  /** Of any of Perfetto's buffers. The file does not say which of them took the ftrace data. */
  #hasOverwritten = false;
  #hasDiscarded = false;

  constructor(warnings: Set<PerfettoWarning>) {
    this.#warnings = warnings;
  }

  get sources(): number {
    return this.#sources.size;
  }

  /** Takes every packet of an ftrace data source, with its bundle if it has one. */
  add({ sequence, followsDrop, isFirstOnSequence }: Packet, bundle: Bundle | undefined): void {
    let source = this.#sources.get(sequence);
    // Perfetto marks a sequence's first packet as following a drop, whether or not it does.
    if (source && followsDrop) {
      source.drops += 1;
      this.#warnings.add('dropped');
    }
    source ??= { isWhole: isFirstOnSequence, drops: 0, cpus: new Map() };
    this.#sources.set(sequence, source);
    if (bundle) this.#addBundle(source, bundle);
  }

  addStats(wire: Wire, stats: ByteRange): void {
    wire.pos = stats.at;
    for (let tag; (tag = wire.readTag(stats.end));) {
      if (tag !== BUFFER_STATS) {
        wire.skipValue(tag, stats.end);
        continue;
      }
      for (const end = wire.readEnd(stats.end); (tag = wire.readTag(end));) {
        if (tag !== CHUNKS_OVERWRITTEN && tag !== CHUNKS_DISCARDED) wire.skipValue(tag, end);
        else if (wire.readNumber() === 0) continue;
        else if (tag === CHUNKS_OVERWRITTEN) this.#hasOverwritten = true;
        else this.#hasDiscarded = true;
      }
    }
  }

  finish(isCutShort: boolean): Covered {
    if (this.#hasDiscarded) this.#warnings.add('discarded');
    if (isCutShort && this.#isOutOfOrder) this.#warnings.add('unseenHoles');
    const sources = [...this.#sources.values()];
    const from = sources.map(overwrittenUntil).reduce(laterOf, TIME_ZERO);
    const ends = sources.flatMap((source) => endOf(source) ?? []).sort(compareTimes);
    const end = laterOf(from, ends.at(isCutShort ? 0 : -1) ?? from);
    for (const source of sources) {
      this.#addStarts(source);
      this.#addEnds(source, end, isCutShort || this.#hasDiscarded);
    }
    const order = (a: TimedGap, b: TimedGap) => compareTimes(a.ts, b.ts) || a.cpu - b.cpu;
    const gaps = this.#gaps
      .filter(({ ts }) => !isBefore(end, ts) || ts === TIME_MAX)
      .sort(order)
      .filter((gap, i, all) => i === 0 || order(all[i - 1]!, gap) !== 0);
    return { from, until: end, gaps };
  }

  #addBundle(source: Source, bundle: Bundle): void {
    const { cpu, first, last, previousEnd, errorAt } = bundle;
    const events = this.#eventsOf(source, cpu);
    const hadEvents = previousEnd && (previousEnd.s > 0 || previousEnd.ns > 0);
    const isContinuous =
      hadEvents === false || (previousEnd && events.last && !isBefore(events.last, previousEnd));
    events.owesGap ||= bundle.followsLoss || (events.drops < source.drops && !isContinuous);
    events.drops = source.drops;
    if (errorAt) {
      this.#warnings.add('unparsed');
      this.#addGap(cpu, errorAt);
    }
    if (!first || !last) return;
    if (events.last && isBefore(last, events.last)) this.#isOutOfOrder = true;
    if (events.owesGap) this.#addGap(cpu, first);
    events.owesGap = false;
    if (!events.first || isBefore(first, events.first)) {
      events.first = first;
      events.startsLate = hadEvents;
    }
    events.last = laterOf(events.last ?? last, last);
  }

  #eventsOf({ cpus }: Source, cpu: number): CpuEvents {
    let events = cpus.get(cpu);
    if (events) return events;
    if (++this.#cpus > PERFETTO_LIMITS.cpus) {
      throw beyondLimit(`its data sources have over ${PERFETTO_LIMITS.cpus} CPUs together`);
    }
    events = { first: undefined, last: undefined, startsLate: undefined, drops: 0, owesGap: false };
    cpus.set(cpu, events);
    return events;
  }

  /** Perfetto's buffer overwrites whole bundles, so the CPUs' events then begin at different times. */
  #addStarts({ isWhole, cpus }: Source): void {
    if (isWhole) return;
    for (const [cpu, { first, startsLate = this.#hasOverwritten }] of cpus) {
      if (!first || !startsLate) continue;
      this.#addGap(cpu, first);
      this.#warnings.add('overwritten');
    }
  }

  /** If the end is missing, any CPU may lack events after its last, but for the one that ends the trace. */
  #addEnds({ drops, cpus }: Source, end: Time, lacksEnd: boolean): void {
    for (const [cpu, events] of cpus) {
      const { last } = events;
      const mayLack = lacksEnd || events.drops < drops;
      if (last && (events.owesGap || (mayLack && isBefore(last, end)))) {
        // Without the first, a CPU whose last event is a wakeup would seem busy until the second.
        this.#addGap(cpu, addNs(last, 1));
        this.#addGap(cpu, TIME_MAX);
      }
    }
  }

  #addGap(cpu: number, ts: Time): void {
    if (this.#gaps.push({ cpu, ts }) > PERFETTO_LIMITS.gaps) {
      throw beyondLimit(`it has lost events in over ${PERFETTO_LIMITS.gaps} places`);
    }
  }
}

/** The time of a source's first event, if its bundles say that earlier ones are missing. */
function overwrittenUntil({ isWhole, cpus }: Source): Time {
  const all = [...cpus.values()];
  if (isWhole || !all.some(({ startsLate }) => startsLate)) return TIME_ZERO;
  return all.reduce(
    (least, { first }) => (first && isBefore(first, least) ? first : least),
    TIME_MAX,
  );
}

function endOf({ cpus }: Source): Time | undefined {
  const lasts = [...cpus.values()].flatMap(({ last }) => last ?? []);
  return lasts.length > 0 ? lasts.reduce(laterOf) : undefined;
}
