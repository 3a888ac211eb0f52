import { TYPICAL_EVENT_BYTES, type BacklogLimits } from '../backlog.ts';
import { rateOf, type Load } from './load.ts';

const WINDOW_MS = { usual: 1000, first: 100, least: 10 };
/** On average. Two windows are then at most 38 s apart, and a host is stale after 60 s. */
const MAX_PERIOD_MS = 15_000;
/**
 * The unwatched part of a period varies by this much either way. With periods of one length, a load
 * that repeats at that length would be watched less near their ends than in their middle.
 */
const JITTER = 1 / 4;
/** How full a window should leave a kernel buffer, or the backlog. The rest is room for a load that grows. */
const FILL = 1 / 2;
const TYPICAL_RECORD_BYTES = 40;
/** A window is sized for the heaviest of so many before it. */
const REMEMBERED = 8;

export interface Window {
  startMs: number;
  lengthMs: number;
  /** How many records the kernel is likely to log before it starts. */
  recordsBefore: number;
}

/**
 * Places one window at random in each period. A window's start and length follow only from what
 * came before it: one that was cut short by its own events would skew the rates.
 */
export class WindowPlan {
  readonly #room: { records: number; busiestRecords: number };
  readonly #random: () => number;
  readonly #loads: Load[] = [];
  /** Undefined before the first window. */
  #periodEndMs: number | undefined;

  constructor(bufferKb: number, backlog: BacklogLimits, random: () => number) {
    this.#room = {
      records: FILL * Math.min(backlog.events, backlog.bytes / TYPICAL_EVENT_BYTES),
      busiestRecords: (FILL * bufferKb * 1024) / TYPICAL_RECORD_BYTES,
    };
    this.#random = random;
  }

  observe(load: Load): void {
    if (this.#loads.push(load) > REMEMBERED) this.#loads.shift();
  }

  /** The host has been watched all the time, so the next window is a first one again. */
  restart(): void {
    this.#periodEndMs = undefined;
    this.#loads.length = 0;
  }

  next(share: number, nowMs: number): Window {
    // The first is short, since the load is unknown, or has only just begun.
    const usualMs = this.#periodEndMs === undefined ? WINDOW_MS.first : WINDOW_MS.usual;
    const fittingMs = Math.min(usualMs, share * MAX_PERIOD_MS, this.#longestMs());
    const lengthMs = Math.max(fittingMs, WINDOW_MS.least);
    const unwatchedMs = (lengthMs / share - lengthMs) * (1 + JITTER * (2 * this.#random() - 1));
    // After a stall, the periods that were missed are not made up for.
    const periodStartMs = Math.max(this.#periodEndMs ?? nowMs, nowMs - unwatchedMs);
    this.#periodEndMs = periodStartMs + unwatchedMs + lengthMs;
    const startMs = Math.max(periodStartMs + this.#random() * unwatchedMs, nowMs);
    const latest = this.#loads.at(-1);
    const recordsBefore = latest ? (rateOf(latest) * (startMs - nowMs)) / 1000 : 0;
    return { startMs, lengthMs, recordsBefore };
  }

  #longestMs(): number {
    const room = this.#room;
    return Math.min(
      ...this.#loads.map(
        ({ records, busiestRecords, ms }) =>
          ms * Math.min(room.records / records, room.busiestRecords / busiestRecords),
      ),
    );
  }
}
