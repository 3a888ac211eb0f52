/** A CPU's latest wakeups. They are kept in columns, at a quarter of the memory of rows. */
import type { Cause } from '../answers.ts';
import { type Time, nsBetween } from '../time.ts';
import type { Origin } from './episode.ts';

export const PAST_WAKEUPS = 64;

/** Oldest first. */
export interface Past {
  lastAt: Time | null;
  /** From the wakeup before. */
  gapsNs: number[];
  causes: Cause[];
  names: (string | null)[];
  irqs: (number | null)[];
}

export interface PastWakeup extends Origin {
  agoNs: number;
}

export function noPast(): Past {
  return { lastAt: null, gapsNs: [], causes: [], names: [], irqs: [] };
}

export function remember(past: Past, at: Time, { cause, name, irq }: Origin): void {
  append(past.gapsNs, nsBetween(past.lastAt ?? at, at));
  append(past.causes, cause);
  // Equal names arrive as separate strings, and one copy is enough.
  append(past.names, past.names.findLast((known) => known === name) ?? name);
  append(past.irqs, irq);
  past.lastAt = at;
}

export function recall({ lastAt, gapsNs, causes, names, irqs }: Past, now: Time): PastWakeup[] {
  const wakeups: PastWakeup[] = [];
  let agoNs = nsBetween(lastAt ?? now, now);
  for (let i = gapsNs.length - 1; i >= 0; agoNs += gapsNs[i--]!) {
    wakeups.push({ agoNs, cause: causes[i]!, name: names[i] ?? null, irq: irqs[i] ?? null });
  }
  return wakeups.reverse();
}

function append<T>(column: T[], value: T): void {
  if (column.length === PAST_WAKEUPS) column.shift();
  column.push(value);
}
