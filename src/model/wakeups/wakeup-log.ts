/** A CPU's latest wakeups. They are kept in columns, at a quarter of the memory of rows. */
import type { Cause } from '../answers.ts';
import { oldestFirst } from '../lists.ts';
import { type Time, nsBetween } from '../time.ts';
import type { WakeupOrigin } from './cause.ts';
import { LOGGED_WAKEUPS } from './constants.ts';

/** Equally long columns, oldest first. */
export interface LogColumns {
  lastAt: Time | null;
  /** The time since the wakeup before. */
  intervalsNs: number[];
  causes: Cause[];
  names: (string | null)[];
  irqs: (number | null)[];
}

/** Once full, each column is a ring that begins at `oldest`. */
export interface WakeupLog extends LogColumns {
  oldest: number;
}

export interface PastWakeup extends WakeupOrigin {
  agoNs: number;
}

export function newWakeupLog(saved?: LogColumns): WakeupLog {
  const { lastAt = null, intervalsNs = [], causes = [], names = [], irqs = [] } = saved ?? {};
  return { lastAt, intervalsNs, causes, names, irqs, oldest: 0 };
}

/** A copy, which is also how a log is saved. */
export function columnsOf(log: WakeupLog): LogColumns {
  const { lastAt, intervalsNs, causes, names, irqs, oldest } = log;
  return {
    lastAt,
    intervalsNs: oldestFirst(intervalsNs, oldest),
    causes: oldestFirst(causes, oldest),
    names: oldestFirst(names, oldest),
    irqs: oldestFirst(irqs, oldest),
  };
}

export function logWakeup(log: WakeupLog, at: Time, { cause, name, irq }: WakeupOrigin): void {
  const { intervalsNs, causes, names, irqs, oldest } = log;
  const intervalNs = nsBetween(log.lastAt ?? at, at);
  const kept = name === null ? null : copyIn(names, name);
  log.lastAt = at;
  if (causes.length < LOGGED_WAKEUPS) {
    intervalsNs.push(intervalNs);
    causes.push(cause);
    names.push(kept);
    irqs.push(irq);
    return;
  }
  intervalsNs[oldest] = intervalNs;
  causes[oldest] = cause;
  names[oldest] = kept;
  irqs[oldest] = irq;
  log.oldest = oldest + 1 < LOGGED_WAKEUPS ? oldest + 1 : 0;
}

/** Oldest first. */
export function loggedWakeups(log: WakeupLog, now: Time): PastWakeup[] {
  const { lastAt, intervalsNs, causes, names, irqs } = columnsOf(log);
  const wakeups: PastWakeup[] = [];
  let agoNs = nsBetween(lastAt ?? now, now);
  for (let i = intervalsNs.length - 1; i >= 0; agoNs += intervalsNs[i--]!) {
    wakeups.push({ agoNs, cause: causes[i]!, name: names[i] ?? null, irq: irqs[i] ?? null });
  }
  return wakeups.reverse();
}

/** Equal names arrive as separate strings, and one copy is enough. */
function copyIn(names: readonly (string | null)[], name: string): string {
  for (let i = 0; i < names.length; i++) {
    const known = names[i]!;
    if (known !== null && known === name) return known;
  }
  return name;
}
