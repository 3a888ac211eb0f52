/** Gives each record its place in the order, and notices where another recording begins. */
import { NS_PER_S } from '../../model/time.ts';
import { ORDER_LIMITS } from './limits.ts';
import type { TimedLine } from './line-times.ts';

const S_PER_DAY = 86_400;

/** Lines sort by these three in turn, so that two recordings which were joined are never mixed. */
export interface Place {
  readonly recording: number;
  /** It may be negative, for a time of day on the day before the first line's. */
  readonly s: number;
  readonly ns: number;
}

/** How far `place` is behind `latest`. Negative if it is ahead, and infinite across recordings. */
export function nsBehind(place: Place, latest: Place): number {
  if (place.recording !== latest.recording) return (latest.recording - place.recording) * Infinity;
  return (latest.s - place.s) * NS_PER_S + (latest.ns - place.ns);
}

/** Whether `place` is further behind `latest` than can be left to the sort of a batch. */
export function isOutOfOrder(place: Place | undefined, latest: Place | undefined): boolean {
  return !!place && !!latest && nsBehind(place, latest) > ORDER_LIMITS.localDisorderNs;
}

export function laterPlace(a: Place | undefined, b: Place | undefined): Place | undefined {
  return a && b ? (nsBehind(a, b) > 0 ? b : a) : (a ?? b);
}

export function earlierPlace(a: Place | undefined, b: Place | undefined): Place | undefined {
  return a && b ? (nsBehind(a, b) > 0 ? a : b) : (a ?? b);
}

interface CpuSpan {
  first: Place;
  latest: Place;
  /** The value of `#starts` at its last record. */
  start: number;
}

export class Timeline {
  /** The last record was its CPU's first in its recording. */
  isFirstOfCpu = false;
  /** How far the last record's CPU stepped back, if that record began a recording. Otherwise 0. */
  stepBackNs = 0;
  #last: Place | undefined;
  /** At most `HOST_LIMITS.cpus`, since no line with a higher CPU has a time. */
  readonly #cpus = new Map<number, CpuSpan>();
  #starts = 0;

  /** The place before every record of the current recording. */
  get front(): Place {
    return { recording: this.#last?.recording ?? 0, s: -Infinity, ns: 0 };
  }

  /** A file or a header begins. Across that, even a short step back is another recording. */
  markStart(): void {
    this.#starts++;
  }

  /** `mayBeTruncated`: the line ends a file, so a time that steps back has probably lost digits. */
  add(line: TimedLine, mayBeTruncated: boolean): Place {
    let span = this.#cpus.get(line.cpu);
    const s = line.isTimeOfDay ? this.#withDay(line.ts.s % S_PER_DAY, span) : line.ts.s;
    let place = { recording: this.#last?.recording ?? 0, s, ns: line.ts.ns };
    this.stepBackNs = 0;
    this.isFirstOfCpu = false;
    if (span && this.#beginsRecording(place, span)) {
      if (mayBeTruncated) return this.#last ?? span.latest;
      this.stepBackNs = nsBehind(place, span.latest);
      place = { ...place, recording: place.recording + 1 };
      this.#cpus.clear();
      span = undefined;
    }
    this.isFirstOfCpu = !span;
    if (span) {
      if (nsBehind(place, span.latest) < 0) span.latest = place;
      span.start = this.#starts;
    } else {
      this.#cpus.set(line.cpu, { first: place, latest: place, start: this.#starts });
    }
    return (this.#last = place);
  }

  #beginsRecording(place: Place, span: CpuSpan): boolean {
    const behindNs = nsBehind(place, span.latest);
    if (behindNs <= ORDER_LIMITS.localDisorderNs) return false;
    const isRepeat = nsBehind(place, span.first) === 0;
    return behindNs > ORDER_LIMITS.stepBackNs || span.start !== this.#starts || isRepeat;
  }

  /**
   * Each CPU passes midnight by itself, as a step back of over half a day. Its first record lies on
   * the day that puts it nearest to the line before.
   */
  #withDay(secondOfDay: number, span: CpuSpan | undefined): number {
    const nearS = (span?.latest ?? this.#last)?.s ?? secondOfDay;
    const nearestDay = Math.round((nearS - secondOfDay) / S_PER_DAY);
    const day = span ? Math.max(nearestDay, Math.floor(nearS / S_PER_DAY)) : nearestDay;
    return day * S_PER_DAY + secondOfDay;
  }
}
