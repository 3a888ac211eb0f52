/** A CPU's latest wakeups. They are kept in columns, at a quarter of the memory of rows. */
import type { Cause } from '../answers.ts';
import { type Time, nsBetween } from '../time.ts';
import type { WakeupOrigin } from './cause.ts';
import { LOGGED_WAKEUPS } from './constants.ts';

/** Equally long columns, oldest first. */
export interface WakeupLog {
  lastAt: Time | null;
  /** The time since the wakeup before. */
  intervalsNs: number[];
  causes: Cause[];
  names: (string | null)[];
  irqs: (number | null)[];
}

export interface PastWakeup extends WakeupOrigin {
  agoNs: number;
}

export function newWakeupLog(): WakeupLog {
  return { lastAt: null, intervalsNs: [], causes: [], names: [], irqs: [] };
}

export function logWakeup(log: WakeupLog, at: Time, { cause, name, irq }: WakeupOrigin): void {
  append(log.intervalsNs, nsBetween(log.lastAt ?? at, at));
  append(log.causes, cause);
  // Equal names arrive as separate strings, and one copy is enough.
  append(log.names, log.names.findLast((known) => known === name) ?? name);
  append(log.irqs, irq);
  log.lastAt = at;
}

/** Oldest first. */
export function loggedWakeups(log: WakeupLog, now: Time): PastWakeup[] {
  const { lastAt, intervalsNs, causes, names, irqs } = log;
  const wakeups: PastWakeup[] = [];
  let agoNs = nsBetween(lastAt ?? now, now);
  for (let i = intervalsNs.length - 1; i >= 0; agoNs += intervalsNs[i--]!) {
    wakeups.push({ agoNs, cause: causes[i]!, name: names[i] ?? null, irq: irqs[i] ?? null });
  }
  return wakeups.reverse();
}

function append<T>(column: T[], value: T): void {
  if (column.length === LOGGED_WAKEUPS) column.shift();
  column.push(value);
}
