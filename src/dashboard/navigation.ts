import type { Client } from '../client/client.ts';
import { formatRoute, parseRoute, type Route } from './route.ts';

/** The fleet, or one host. */
export interface View {
  element: HTMLElement;
  /** Resolves to what draws the answers, so that ones which come too late can be dropped. */
  load(client: Client, route: Route): Promise<() => void>;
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
