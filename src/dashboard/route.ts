/** What the page shows, kept in the URL's fragment, so that it can be linked to under any prefix. */
import { parseLabel } from '../api/labels.ts';
import type { Client } from '../client/client.ts';

export const HORIZONS_MS = [50, 100, 250, 1000, 10_000];
const DEFAULT_HORIZON_MS = 250;

export interface Route {
  /** Null is the fleet. */
  host: string | null;
  horizonMs: number;
  /** The fleet's filters, each `key=value` or `key:value`, as it was written. */
  labels: string[];
}

/** The fleet, or one host. */
export interface View {
  element: HTMLElement;
  /**
   * Fetches what the view needs, and resolves to a function that draws it. Drawing is separate so
   * that the caller can drop a load that a later one has overtaken.
   */
  load(client: Client, route: Route): Promise<() => void>;
}

/** What is missing or invalid takes its default. */
export function parseRoute(hash: string): Route {
  const query = new URLSearchParams(hash.replace(/^#\/?/, ''));
  const horizonMs = Number(query.get('horizonMs'));
  return {
    host: query.get('host') || null,
    horizonMs: HORIZONS_MS.includes(horizonMs) ? horizonMs : DEFAULT_HORIZON_MS,
    labels: query.getAll('label').reduce(withLabel, []),
  };
}

/** Adds a filter, unless it is there already, however it was written. */
export function withLabel(labels: string[], label: string): string[] {
  const meaningOf = (text: string) => JSON.stringify(parseLabel(text) ?? text);
  const isKnown = labels.some((other) => meaningOf(other) === meaningOf(label));
  return isKnown ? labels : [...labels, label];
}

export function formatRoute({ host, horizonMs, labels }: Route): string {
  const query = new URLSearchParams();
  if (host !== null) query.set('host', host);
  if (horizonMs !== DEFAULT_HORIZON_MS) query.set('horizonMs', String(horizonMs));
  for (const label of labels) query.append('label', label);
  const text = query.toString();
  return text ? `#/?${text}` : '#/';
}

export function currentRoute(): Route {
  return parseRoute(location.hash);
}

export function hrefTo(change: Partial<Route>): string {
  return formatRoute({ ...currentRoute(), ...change });
}

export function goTo(change: Partial<Route>): void {
  location.hash = hrefTo(change);
}
