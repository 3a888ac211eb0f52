/** A host's events by type, in windows of time. */
import type { EventType } from '../events.ts';
import { addAll, addAt } from './cpu-counts.ts';
import type { Window, Windows } from './windows.ts';

/** As it is saved and reported. A type that had no event is absent. */
export interface EventWindow extends Window {
  counts: Partial<Record<EventType, number>>;
}

/** As it is counted: by place in `TYPES`, as V8 is slow to look up a key that varies. One missing at the end is 0. */
export interface CountingWindow extends Window {
  counts: number[];
}

/** The commonest come first. A type that is missing here does not compile in `Recorder`. */
const TYPES = [
  'irq',
  'timer',
  'sleep',
  'wake',
  'vector',
  'timerExpire',
  'switch',
  'waking',
  'idle',
  'active',
  'pull',
  'online',
  'offline',
  'lost',
  'resume',
  'timerCancel',
] as const satisfies readonly EventType[];

export function countEvents(
  window: CountingWindow,
  type: (typeof TYPES)[number],
  count: number,
): void {
  let place = 0;
  while (TYPES[place] !== type) place++;
  if (place < window.counts.length) window.counts[place]! += count;
  else window.counts = addAt(window.counts, place, count);
}

export function loadEventWindows({
  lengthMs,
  list,
}: Windows<EventWindow>): Windows<CountingWindow> {
  const byPlace = ({ index, counts }: EventWindow): CountingWindow => {
    const window = { index, counts: [] };
    for (const type of TYPES) if (counts[type]) countEvents(window, type, counts[type]);
    return window;
  };
  return { lengthMs, list: list.map(byPlace) };
}

export function eventWindowsOf({ lengthMs, list }: Windows<CountingWindow>): Windows<EventWindow> {
  const byType = ({ index, counts }: CountingWindow): EventWindow => {
    const entries = counts.map((count, i) => [TYPES[i]!, count] as const);
    return { index, counts: Object.fromEntries(entries.filter(([, count]) => count > 0)) };
  };
  return { lengthMs, list: list.map(byType) };
}

export function mergeCountingWindows(into: CountingWindow, { counts }: CountingWindow): void {
  into.counts = addAll(into.counts, counts);
}

export function mergeEventWindows({ counts }: EventWindow, more: EventWindow): void {
  for (const type of Object.keys(more.counts) as EventType[]) {
    counts[type] = (counts[type] ?? 0) + more.counts[type]!;
  }
}
