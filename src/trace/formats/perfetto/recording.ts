import { Heap } from '../../../model/heap.ts';
import { compareTimes, isBefore } from '../../../model/time.ts';
import type { Recording, RecordSink } from '../binary-format.ts';
import { beyondLimit, PERFETTO_LIMITS } from './limits.ts';
import { EventRecord } from './records.ts';
import type { Run } from './runs.ts';
import type { SegmentReader } from './segments.ts';
import { RUN_BYTES, type Survey } from './survey.ts';
import { PERFETTO_WARNINGS } from './warnings.ts';

/** A segment that is in memory, until the last of its runs ends. */
interface Held {
  bytes: number;
  runs: number;
}

interface Merging {
  readonly run: Run;
  readonly held: Held;
}

/** Events with the same time go by CPU, as in the kernel's text, and then by their place in the file. */
function goesFirst({ run: a }: Merging, { run: b }: Merging): boolean {
  const order =
    compareTimes(a.ts, b.ts) ||
    a.bundle.cpu - b.bundle.cpu ||
    a.bundle.serial - b.bundle.serial ||
    a.index - b.index;
  return order < 0;
}

/** Merges the runs of all bundles by time. It holds only the segments that overlap the present. */
export class PerfettoRecording implements Recording {
  readonly #survey: Survey;
  readonly #segments: SegmentReader;
  readonly #record: EventRecord;
  /** The run whose event is next. It often stays so for a while, and so is kept out of the heap. */
  #current: Merging | undefined;
  readonly #others = new Heap<Merging>({ isBefore: goesFirst });
  #heldBytes = 0;
  #nextGap = 0;
  #isAtEnd = false;

  constructor(survey: Survey, segments: SegmentReader) {
    this.#survey = survey;
    this.#segments = segments;
    this.#record = new EventRecord(survey);
  }

  get progress(): number {
    return this.#isAtEnd ? 1 : this.#segments.progress;
  }

  get warnings(): string[] {
    return [...this.#survey.warnings].map((warning) => PERFETTO_WARNINGS[warning]);
  }

  read(sink: RecordSink, maxRecords: number): boolean {
    for (let records = 0; ; records++) {
      const next = this.#findCovered();
      if (next && records >= maxRecords) return true;
      this.#readGaps(sink, next?.run);
      this.#isAtEnd = !next;
      if (!next) return false;
      this.#record.read(next.run);
      sink.readRecord(this.#record);
      this.#advance(next);
    }
  }

  #findCovered(): Merging | undefined {
    const { from, until } = this.#survey.covered;
    let next;
    while ((next = this.#findNext()) && isBefore(next.run.ts, from)) this.#advance(next);
    return next && isBefore(until, next.run.ts) ? undefined : next;
  }

  #findNext(): Merging | undefined {
    for (;;) {
      const current = this.#current;
      const other = this.#others.first;
      if (other && (!current || goesFirst(other, current))) {
        this.#current = this.#others.remove();
        if (current) this.#others.add(current);
      }
      const { nextAt } = this.#segments;
      if (!nextAt || (this.#current && isBefore(this.#current.run.ts, nextAt)))
        return this.#current;
      this.#addSegment();
    }
  }

  #addSegment(): void {
    const { bundles, bytes } = this.#segments.read();
    const runs = bundles.flatMap((bundle) => bundle.runs);
    const held = { bytes: 0, runs: runs.length };
    this.#hold(held, bytes + RUN_BYTES * runs.length);
    for (const run of runs) this.#others.add({ run, held });
  }

  #hold(held: Held, bytes: number): void {
    held.bytes += bytes;
    if ((this.#heldBytes += bytes) > PERFETTO_LIMITS.heldBytes) {
      throw beyondLimit('over 128 MiB of its bundles overlap in time');
    }
  }

  #advance({ run, held }: Merging): void {
    const { bundle } = run;
    if (bundle.uncountedBytes > 0) this.#hold(held, bundle.uncountedBytes);
    bundle.uncountedBytes = 0;
    if (run.left-- > 0 && run.advance()) return;
    this.#current = undefined;
    if (--held.runs === 0) this.#heldBytes -= held.bytes;
  }

  /** Hands over the gaps before the event that `run` is at, or with none, all that are left. */
  #readGaps(sink: RecordSink, run: Run | undefined): void {
    for (let gap; (gap = this.#survey.covered.gaps[this.#nextGap]); this.#nextGap++) {
      if (run && (compareTimes(gap.ts, run.ts) || gap.cpu - run.bundle.cpu) > 0) return;
      this.#record.forgetCpu(gap.cpu);
      sink.readGap({ cpu: gap.cpu });
    }
  }
}
