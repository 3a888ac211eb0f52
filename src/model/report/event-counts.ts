/** A host's events by type, in windows of time. */
import type { EventType } from '../events.ts';
import type { Window, Windows } from './windows.ts';

/** As it is saved and reported. A type that had no event is absent. */
export interface EventWindow extends Window {
  counts: Partial<Record<EventType, number>>;
}

/** As it is counted: by `placeOf` each type. V8 is slow to look up a key that varies. */
export interface CountingWindow extends Window {
  counts: number[];
}

const TYPES = [
  'timer',
  'sleep',
  'wake',
  'vector',
  'timerExpire',
  'irq',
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

/** The commonest types come first. One that `TYPES` lacks does not compile. */
export function placeOf(type: (typeof TYPES)[number]): number {
  let place = 0;
  while (TYPES[place] !== type) place++;
  return place;
}

export function newCountingWindow(
  index: number,
  counts: EventWindow['counts'] = {},
): CountingWindow {
  return { index, counts: TYPES.map((type) => counts[type] ?? 0) };
}

export function loadEventWindows({
  lengthMs,
  list,
}: Windows<EventWindow>): Windows<CountingWindow> {
  return { lengthMs, list: list.map(({ index, counts }) => newCountingWindow(index, counts)) };
}

export function eventWindowsOf({ lengthMs, list }: Windows<CountingWindow>): Windows<EventWindow> {
  const byType = ({ index, counts }: CountingWindow): EventWindow => {
    const entries = TYPES.map((type, i) => [type, counts[i]!] as const);
    return { index, counts: Object.fromEntries(entries.filter(([, count]) => count > 0)) };
  };
  return { lengthMs, list: list.map(byType) };
}

export function mergeCountingWindows({ counts }: CountingWindow, more: CountingWindow): void {
  more.counts.forEach((count, i) => (counts[i]! += count));
}

export function mergeEventWindows({ counts }: EventWindow, more: EventWindow): void {
  for (const type of Object.keys(more.counts) as EventType[]) {
    counts[type] = (counts[type] ?? 0) + more.counts[type]!;
  }
}
