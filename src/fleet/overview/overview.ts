import { setImmediate as yieldToOthers } from 'node:timers/promises';
import type { FleetForecastAnswer, HostsAnswer } from '../../api/fleet-answers.ts';
import { labelFilterOf } from '../../api/labels.ts';
import { REQUEST_LIMITS } from '../../api/limits.ts';
import { wakeupsPerSecond } from './curves.ts';
import { compareText, sumForecasts, type LiveHost } from './sum-forecasts.ts';
import {
  lastBatchAtMs,
  silenceOf,
  UNKNOWN_BUSY,
  UNKNOWN_QUALITY,
  type KnownHost,
  type HostInfo,
  type HostSummary,
} from '../directory.ts';
import type { Summariser } from './summariser.ts';

/** A few milliseconds of work. */
const HOSTS_IN_ONE_GO = 2000;

export interface FleetQuery {
  horizonMs: number;
  label?: string[];
  groupBy?: string;
  top: number;
}

export interface HostsQuery {
  label?: string[];
  limit: number;
  cursor?: string;
}

export interface ScrapedHost {
  name: string;
  info: HostInfo;
  reportedAtMs: number | null;
  losses: HostSummary['losses'];
  /** Its summary, unless the host is stale or the summary too old. */
  current: HostSummary | null;
}

/** The fleet at one moment, for `/metrics/hosts`. */
export interface Scrape {
  hosts: ScrapedHost[];
  /** `omitted` are those past the limit. The others are as in the fleet forecast. */
  counts: Record<'live' | 'stale' | 'pending' | 'unreachable' | 'omitted', number>;
  partial: boolean;
}

/** Answers about many hosts at once, from their summaries alone. */
export class Overview {
  readonly #summariser: Summariser;
  readonly #staleMs: number;
  readonly #nowMs: () => number;

  constructor(summariser: Summariser, staleMs: number, nowMs: () => number) {
    this.#summariser = summariser;
    this.#staleMs = staleMs;
    this.#nowMs = nowMs;
  }

  async forecast({ horizonMs, label, groupBy, top }: FleetQuery): Promise<FleetForecastAnswer> {
    // Ages count from the query's arrival: a summary that was young enough then is not redone.
    const askedAtMs = this.#nowMs();
    const { knownHosts, partial } = await this.#summariser.hostsForQuery();
    const { maxAgeMs } = this.#summariser;
    const live: LiveHost[] = [];
    const stale: FleetForecastAnswer['stale'] = [];
    let { pending: pendingHosts, unreachable: unreachableHosts } = countWithoutInfo(knownHosts);
    let summaryAgeMs = 0;
    for (const [i, known] of withLabels(knownHosts, label).entries()) {
      if (i % HOSTS_IN_ONE_GO === HOSTS_IN_ONE_GO - 1) await yieldToOthers();
      const { name: host, info, summary } = known;
      const silence = silenceOf(lastBatchAtMs(known), askedAtMs, this.#staleMs);
      const ageMs = this.#summariser.ageMs(known, askedAtMs);
      if (known.unreachable) {
        unreachableHosts++;
      } else if (silence.stale) {
        stale.push({ host, silentForMs: silence.silentForMs });
      } else if (!summary || ageMs > maxAgeMs) {
        pendingHosts++;
      } else {
        const group = groupBy === undefined ? undefined : labelOf(info, groupBy);
        live.push({ host, cpus: info.cpus, ...summary, group });
        summaryAgeMs = Math.max(summaryAgeMs, ageMs);
      }
    }
    stale.sort((a, b) => (a.silentForMs ?? Number.MAX_VALUE) - (b.silentForMs ?? Number.MAX_VALUE));
    return {
      ...(await sumForecasts(live, horizonMs, top)),
      stale: stale.slice(0, REQUEST_LIMITS.listLength),
      staleHosts: stale.length,
      pendingHosts,
      unreachableHosts,
      partial,
      summaryAgeMs,
      maxSummaryAgeMs: maxAgeMs,
    };
  }

  async hosts({ label, limit, cursor = '' }: HostsQuery): Promise<HostsAnswer> {
    const { knownHosts, partial } = await this.#summariser.hostsForQuery();
    const matching = withLabels(knownHosts, label);
    const after = Buffer.from(cursor, 'base64url').toString();
    const rest = matching
      .filter((known) => known.name > after)
      .sort((a, b) => compareText(a.name, b.name));
    const last = rest.length > limit ? rest[limit - 1] : undefined;
    return {
      hosts: rest.slice(0, limit).map((known) => this.#rowOf(known)),
      total: matching.length,
      partial,
      nextCursor: last ? Buffer.from(last.name).toString('base64url') : null,
    };
  }

  /** The first `limit` hosts by name, so that every replica shows the same ones. It loads no host. */
  async scrape({ label, limit }: Omit<HostsQuery, 'cursor'>): Promise<Scrape> {
    const askedAtMs = this.#nowMs();
    const { knownHosts, partial } = await this.#summariser.hostsAsTheyAre();
    const { maxAgeMs } = this.#summariser;
    const matching = withLabels(knownHosts, label).sort((a, b) => compareText(a.name, b.name));
    const counts = {
      live: 0,
      stale: 0,
      ...countWithoutInfo(knownHosts),
      omitted: Math.max(matching.length - limit, 0),
    };
    // An unreachable host has no series: it would look silent, and its counters could go back.
    const withinLimit = matching.slice(0, limit);
    const reachable = withinLimit.filter((known) => !known.unreachable);
    counts.unreachable += withinLimit.length - reachable.length;
    const hosts = reachable.map((known) => {
      const { name, info, summary } = known;
      const reportedAtMs = lastBatchAtMs(known);
      const { stale } = silenceOf(reportedAtMs, askedAtMs, this.#staleMs);
      // Another replica's summary is aged from when it was taken, though it lags only from the next
      // batch. A host that sends seldom must not drop out for that.
      const allowedMs = maxAgeMs + (known.changedHere ? 0 : this.#staleMs);
      const isUsable = !stale && this.#summariser.ageMs(known, askedAtMs) <= allowedMs;
      const current = isUsable ? summary : null;
      counts[stale ? 'stale' : current ? 'live' : 'pending']++;
      return { name, info, reportedAtMs, losses: summary?.losses, current };
    });
    return { hosts, counts, partial };
  }

  #rowOf(known: HostWithInfo): HostsAnswer['hosts'][number] {
    const { name, info, summary } = known;
    const { now, cpus, labels, enabled } = info;
    return {
      host: name,
      now,
      cpus,
      labels,
      enabled,
      unreachable: known.unreachable,
      ...silenceOf(lastBatchAtMs(known), this.#nowMs(), this.#staleMs),
      wakeupsPerSecond: summary && wakeupsPerSecond(summary.forecast.byCause),
      ...(summary?.busy ?? UNKNOWN_BUSY),
      ...(summary?.quality ?? UNKNOWN_QUALITY),
    };
  }
}

type HostWithInfo = KnownHost & { info: HostInfo };

/** These hosts' labels are not known, so they count whatever a query's filters are. */
function countWithoutInfo(knownHosts: KnownHost[]): { pending: number; unreachable: number } {
  const withoutInfo = knownHosts.filter((known) => !known.info);
  const unreachable = withoutInfo.filter((known) => known.unreachable).length;
  return { pending: withoutInfo.length - unreachable, unreachable };
}

function labelOf({ labels }: HostInfo, key: string): string | null {
  return Object.hasOwn(labels, key) ? (labels[key] ?? null) : null;
}

/** The hosts that have every one of `filters`, each given as `key=value` or `key:value`. */
function withLabels(knownHosts: KnownHost[], filters: string[] = []): HostWithInfo[] {
  const tests = filters.map(labelFilterOf);
  return knownHosts.filter((known): known is HostWithInfo => {
    const { info } = known;
    return info !== null && tests.every((passes) => passes(info.labels));
  });
}
