/**
 * Counts by window of time, in bounded memory.
 *
 * Window `i` runs from `i * lengthMs` on the host's clock. As time passes, the length doubles and the
 * windows merge in pairs, so that a few always cover the whole span. A list catches up only when it is
 * next used, and so one event never has to visit every CPU.
 */
import { NS_PER_MS, type Time, newTime, nsBetween } from '../time.ts';
import { FIRST_WINDOW_MS, type SpanLimits } from './constants.ts';

export interface Window {
  index: number;
}

/** This is plain data, and is saved as it stands. */
export interface Windows<W extends Window> {
  lengthMs: number;
  /** Oldest first. One in which nothing was counted is absent. */
  list: W[];
}

export function newWindows<W extends Window>(): Windows<W> {
  return { lengthMs: FIRST_WINDOW_MS, list: [] };
}

/** The last window, if `ts` lies in it. Nearly every event does. */
export function lastWindowAt<W extends Window>({ list, lengthMs }: Windows<W>, ts: Time): W | null {
  if (list.length === 0) return null;
  const last = list[list.length - 1]!;
  return isInWindow(ts, last.index, lengthMs) ? last : null;
}

export function indexAt({ s, ns }: Time, lengthMs: number): number {
  return Math.floor((s * 1000 + Math.floor(ns / NS_PER_MS)) / lengthMs);
}

/** Whether `indexAt` would give this index. It is quicker, as it divides nothing. */
export function isInWindow({ s, ns }: Time, index: number, lengthMs: number): boolean {
  const intoNs = (s * 1000 - index * lengthMs) * NS_PER_MS + ns;
  return intoNs >= 0 && intoNs < lengthMs * NS_PER_MS;
}

export function startOf(index: number, lengthMs: number): Time {
  const ms = index * lengthMs;
  return newTime(Math.floor(ms / 1000), (ms % 1000) * NS_PER_MS);
}

/** The length that windows have at `ts`, if counting began at `from`. */
export function lengthAt(limits: SpanLimits, from: Time, ts: Time): number {
  const spanMs = nsBetween(from, ts) / NS_PER_MS;
  let lengthMs = FIRST_WINDOW_MS;
  while (lengthMs < limits.longestWindowMs && lengthMs * limits.windows <= spanMs) lengthMs *= 2;
  return lengthMs;
}

/** The index of the oldest window that is kept at `ts`. */
export function firstIndexAt(limits: SpanLimits, lengthMs: number, ts: Time): number {
  if (lengthMs < limits.longestWindowMs) return 0;
  return Math.max(0, indexAt(ts, lengthMs) - limits.windows + 1);
}

/** Makes the windows at least this long. `merge` adds its second window to its first. */
export function widen<W extends Window>(
  windows: Windows<W>,
  lengthMs: number,
  merge: (earlier: W, later: W) => void,
): void {
  if (lengthMs <= windows.lengthMs) return;
  const merged: W[] = [];
  for (const window of windows.list) {
    window.index = Math.floor((window.index * windows.lengthMs) / lengthMs);
    const last = merged.at(-1);
    if (last?.index === window.index) merge(last, window);
    else merged.push(window);
  }
  windows.lengthMs = lengthMs;
  windows.list = merged;
}

/** Finds or adds the window of this index, and drops those that have grown too old. */
export function windowOf<W extends Window>(
  { list, lengthMs }: Windows<W>,
  index: number,
  limits: SpanLimits,
  create: () => W,
): W {
  const before = list.findLastIndex((window) => window.index <= index);
  if (list[before]?.index === index) return list[before];
  const window = create();
  list.splice(before + 1, 0, window);
  const first = firstIndexAt(limits, lengthMs, startOf(list.at(-1)!.index, lengthMs));
  // Events from before the time at which counting began can make the list longer than it should be.
  while (list[0]!.index < first || list.length > 2 * limits.windows) list.shift();
  return window;
}
