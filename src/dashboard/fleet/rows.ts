/** The fleet's hosts as data: fetched, ordered, and their labels gathered. */
import type { HostsAnswer } from '../../api/fleet-answers.ts';
import { REQUEST_LIMITS } from '../../api/limits.ts';
import type { Client } from '../../client/client.ts';
import { labelsOf } from '../parts/host-status.ts';

export type HostRow = HostsAnswer['hosts'][number];

/** As many as a service holds by default. Of a larger fleet, the first by name are listed. */
const MAX_ROWS = 20_000;
const MAX_LABEL_CHOICES = 500;

const { compare: compareNames } = new Intl.Collator('en', { numeric: true });

/** The service lists by name only, so every page is needed to sort by anything else. */
export async function fetchRows(client: Client, label: string[]) {
  const rows: HostRow[] = [];
  let cursor: string | undefined;
  for (;;) {
    const page = await client.hosts({ label, cursor, limit: REQUEST_LIMITS.listLength });
    rows.push(...page.hosts);
    if (page.nextCursor === null || rows.length >= MAX_ROWS) return { rows, total: page.total };
    cursor = page.nextCursor;
  }
}

/** A silent host's last rate says nothing about the present. */
export function liveRateOf({ stale, wakeupsPerSecond }: HostRow): number | null {
  return stale ? null : wakeupsPerSecond;
}

export function liveRatePerCpuOf(row: HostRow): number | null {
  const rate = liveRateOf(row);
  return rate === null || row.cpus === 0 ? null : rate / row.cpus;
}

export function liveBusyShareOf({ stale, busyShare }: HostRow): number | null {
  return stale ? null : busyShare;
}

const SORT_VALUES = {
  host: (row: HostRow) => row.host,
  cpus: (row: HostRow) => row.cpus,
  rate: liveRateOf,
  ratePerCpu: liveRatePerCpuOf,
  busy: liveBusyShareOf,
  silence: (row: HostRow) => row.silentForMs,
};

export interface Order {
  by: keyof typeof SORT_VALUES;
  descending: boolean;
}

/**
 * Hosts with no value come last either way, and ties go by name. By wakeups, a host with a CPU that
 * is mostly busy ranks above all that have none, or it would pass for the quietest.
 */
export function sortRows(rows: readonly HostRow[], { by, descending }: Order): HostRow[] {
  const valueOf = SORT_VALUES[by];
  const compare = (a: string | number | null, b: string | number | null) => {
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    const rising = typeof a === 'string' ? compareNames(a, String(b)) : a - Number(b);
    return descending ? -rising : rising;
  };
  const isByWakeups = by === 'rate' || by === 'ratePerCpu';
  const tierOf = (row: HostRow) =>
    valueOf(row) === null ? null : Number(isByWakeups && row.mostlyBusyCpus > 0);
  return rows.toSorted(
    (a, b) =>
      compare(tierOf(a), tierOf(b)) ||
      compare(valueOf(a), valueOf(b)) ||
      compareNames(a.host, b.host),
  );
}

export function matches(row: HostRow, search: string): boolean {
  const wanted = search.trim().toLowerCase();
  const withEquals = Object.entries(row.labels).map(([key, value]) => `${key}=${value}`);
  return [row.host, ...labelsOf(row), ...withEquals].some((text) =>
    text.toLowerCase().includes(wanted),
  );
}

/** The commonest labels, in order of name, each with the number of hosts that have it. */
export function commonLabels(rows: readonly HostRow[]): [label: string, hosts: number][] {
  const counts = new Map<string, number>();
  for (const label of rows.flatMap(labelsOf)) counts.set(label, (counts.get(label) ?? 0) + 1);
  return [...counts]
    .sort(([, a], [, b]) => b - a)
    .slice(0, MAX_LABEL_CHOICES)
    .sort(([a], [b]) => compareNames(a, b));
}
