import { MAX_LEADING_PIECES } from '../input/whole-file.ts';
import type { LineTimes, TimedLine } from './line-times.ts';
import { isOutOfOrder, nsBehind, type Place, type Timeline } from './timeline.ts';

/** A place where a CPU's own time steps back. */
export interface StepBack {
  cpu: number;
  line: number;
  ns: number;
}

/** What a pass over one file finds out about its order. It keeps none of the text. */
export class Survey {
  /** The header of a CSV table that an earlier file left open. */
  readonly csvHeaderBefore: string | null;
  /** Undefined if it has no record. */
  earliest: Place | undefined;
  latest: Place | undefined;
  /** The records that are too far behind an earlier one of the same recording. */
  outOfOrder = 0;
  firstStepBack: StepBack | undefined;
  stepsBack = 0;
  /** In its latest recording, some CPU's lines went on after those of another. */
  cpusTakeTurns = false;
  readonly #times: LineTimes;
  readonly #timeline: Timeline;
  #lastCpu: number | undefined;
  #lines = 0;
  #pieces = 0;

  /** The files of one host share `times` and `timeline`, and are surveyed one after another. */
  constructor(times: LineTimes, timeline: Timeline) {
    this.#times = times;
    this.#timeline = timeline;
    this.csvHeaderBefore = times.csvHeader;
    timeline.markStart();
  }

  /** So much has gone by with no record that the reader will give the file up. */
  get isNoTrace(): boolean {
    return !this.latest && this.#pieces >= MAX_LEADING_PIECES;
  }

  add(piece: string): void {
    this.#pieces++;
    this.#times.scan(piece, ({ unterminated }, info) => {
      this.#lines++;
      if (info.kind === 'timed') this.#addRecord(info, unterminated);
      else if (info.kind === 'header' || info.kind === 'csvHeader') this.#timeline.markStart();
    });
  }

  #addRecord(record: TimedLine, unterminated: boolean): void {
    const { cpu } = record;
    const place = this.#timeline.add(record, unterminated);
    const { stepBackNs, isFirstOfCpu } = this.#timeline;
    if (stepBackNs > 0) {
      this.firstStepBack ??= { cpu, line: this.#lines, ns: stepBackNs };
      this.stepsBack++;
      this.cpusTakeTurns = false;
    }
    if (!isFirstOfCpu && cpu !== (this.#lastCpu ?? cpu)) this.cpusTakeTurns = true;
    this.#lastCpu = cpu;
    if (!this.latest || nsBehind(place, this.latest) <= 0) {
      this.latest = place;
      this.earliest ??= place;
      return;
    }
    if (isOutOfOrder(place, this.latest)) this.outOfOrder++;
    if (nsBehind(place, this.earliest!) > 0) this.earliest = place;
  }
}
