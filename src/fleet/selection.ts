/** Picks hosts out of the directory. */
import type { Card, Facts } from './directory.ts';

export type KnownCard = Card & { facts: Facts };

export function labelOf({ labels }: Facts, key: string): string | null {
  return Object.hasOwn(labels, key) ? (labels[key] ?? null) : null;
}

/** The hosts that have every one of `filters`, each given as `key:value`. */
export function withLabels(cards: Card[], filters: string[] = []): KnownCard[] {
  const wanted = filters.map((filter) => {
    const colon = filter.indexOf(':');
    return { key: filter.slice(0, colon), value: filter.slice(colon + 1) };
  });
  return cards.filter((card): card is KnownCard => {
    const { facts } = card;
    return facts !== null && wanted.every(({ key, value }) => labelOf(facts, key) === value);
  });
}

export interface Silence {
  silentForMs: number | null;
  stale: boolean;
}

export function silenceOf(reportedAtMs: number | null, nowMs: number, staleMs: number): Silence {
  if (reportedAtMs === null) return { silentForMs: null, stale: true };
  const silentForMs = Math.max(nowMs - reportedAtMs, 0);
  return { silentForMs, stale: silentForMs > staleMs };
}

export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
