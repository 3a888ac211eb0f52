import type { Accuracy, WarningCode } from '../model/answers.ts';
import type { Host } from '../model/host.ts';
import type { BusySummary, ForecastSummary } from '../model/forecast/summary.ts';
import { formatTime } from '../model/time.ts';
import type { IsUnreachable, Listing, Position } from '../store/store.ts';
import { knownHostBytes } from './hosts/footprint/summary.ts';
import type { Losses, Measured } from './overview/measured.ts';
import { decodeSummary } from './stored-forms.ts';

/** What the list of hosts shows of a host. It is cheap, so it is renewed at every change. */
export interface HostInfo {
  now: string;
  cpus: number;
  labels: Record<string, string>;
  enabled: boolean;
  /** Wall time of the last batch, or null if there was none. */
  reportedAtMs: number | null;
}

/** What the fleet's answers need of a host. It costs a simulation, so it may lag the host. */
export interface HostSummary {
  forecast: ForecastSummary;
  busy: BusySummary;
  accuracy: Accuracy;
  quality: { observedShare: number | null; warnings: WarningCode[] };
  /** A summary that an earlier release stored has neither of these. */
  measured?: Measured;
  losses?: Losses;
}

export const UNKNOWN_BUSY: BusySummary = { busyShare: null, mostlyBusyCpus: 0 };
export const UNKNOWN_QUALITY: HostSummary['quality'] = { observedShare: null, warnings: [] };

/** A summary as it is shared through the store, with other replicas and with the next start. */
export interface SharedSummary {
  info: HostInfo;
  summary: HostSummary;
  takenAtMs: number;
}

/** What this replica knows of a host, whether or not the host is in memory. */
export interface KnownHost {
  readonly name: string;
  /** Null for a host that was found in the store with no summary, until it is loaded for one. */
  info: HostInfo | null;
  summary: HostSummary | null;
  /** The end of its log, as last seen. */
  end: Position | null;
  changedAtMs: number;
  /** The summary lacks some of the host's changes. */
  behind: boolean;
  /** When the summary was made. */
  takenAtMs: number;
  /** The last time at which the summary was known to hold every change. */
  currentAtMs: number;
  /** The latest change that the summary lacks came through this replica. */
  changedHere: boolean;
  /** The position in the log at which the summary was taken. */
  summaryAt: Position | null;
  /** Its shard could not be read at the last try, so all of this may be out of date. */
  unreachable: boolean;
  /** The directory's count of updates when this replica last updated this host. */
  revision: number;
  /** Its share of the directory's `bytes`. */
  bytes: number;
}

/** A host, as it is at one position of its log. */
interface HostAtPosition {
  name: string;
  info: HostInfo;
  position: Position | null;
}

export function infoOf(host: Host, reportedAtMs: number | null): HostInfo {
  const { labels, enabled } = host.settings;
  return { now: formatTime(host.clock), cpus: host.size.cpus, labels, enabled, reportedAtMs };
}

/** Every host of the fleet: those changed here, and those found in the store. */
export class Directory {
  readonly #hosts = new Map<string, KnownHost>();
  /** Hosts deleted here while a listing is under way, which it must not bring back. */
  #deleted: Set<string> | undefined;
  #revision = 0;
  #bytes = 0;

  get size(): number {
    return this.#hosts.size;
  }

  /** An estimate of the memory that it takes. */
  get bytes(): number {
    return this.#bytes;
  }

  get(name: string): KnownHost | undefined {
    return this.#hosts.get(name);
  }

  all(): KnownHost[] {
    return [...this.#hosts.values()];
  }

  noteChange(logged: HostAtPosition, nowMs: number): void {
    const hadReported = this.get(logged.name)?.info?.reportedAtMs !== null;
    const known = this.#update(logged, nowMs);
    // A summary from before the first batch would count the host as one that never wakes.
    if (!hadReported) known.summary = null;
    if (!known.behind) known.currentAtMs = nowMs;
    known.behind = known.changedHere = true;
    known.changedAtMs = nowMs;
    this.#recount(known);
  }

  noteSummary(logged: HostAtPosition, summary: HostSummary, nowMs: number): SharedSummary {
    const known = this.#update(logged, nowMs);
    known.summary = summary;
    known.summaryAt = logged.position;
    known.behind = known.changedHere = false;
    known.takenAtMs = known.currentAtMs = nowMs;
    this.#recount(known);
    return { info: known.info, summary, takenAtMs: nowMs };
  }

  delete(name: string): void {
    this.#remove(name);
    this.#deleted?.add(name);
  }

  /**
   * Merges in the store's list of hosts, which was asked for at `nowMs`. A host that this replica
   * changes or deletes meanwhile keeps its newer state, and takes only a later summary. Any other host that is not listed is
   * dropped, unless the listing could not reach it. `isUnreachable` is asked after the last page.
   */
  async merge(
    pages: AsyncIterable<Listing[]>,
    nowMs: number,
    isUnreachable: IsUnreachable = () => false,
  ): Promise<void> {
    const revision = this.#revision;
    const deleted = (this.#deleted = new Set());
    const listed = new Set<string>();
    try {
      for await (const page of pages) {
        for (const listing of page) {
          if (deleted.has(listing.host)) continue;
          listed.add(listing.host);
          const known = this.#getOrAdd(listing.host, listing.appendedAtMs);
          known.unreachable = false;
          if (known.revision <= revision) mergeListing(known, listing, nowMs);
          else takeLaterSummary(known, listing);
          this.#recount(known);
        }
      }
    } finally {
      this.#deleted = undefined;
    }
    for (const [name, known] of this.#hosts) {
      if (listed.has(name) || known.revision > revision) continue;
      if (isUnreachable(name)) known.unreachable = true;
      else this.#remove(name);
    }
  }

  #update({ name, info, position }: HostAtPosition, nowMs: number): KnownHost & { info: HostInfo } {
    const revision = ++this.#revision;
    return Object.assign(this.#getOrAdd(name, nowMs), {
      info,
      end: position,
      revision,
      unreachable: false,
    });
  }

  /** Call this after any change to a host's `info` or `summary`. */
  #recount(known: KnownHost): void {
    this.#bytes -= known.bytes;
    known.bytes = knownHostBytes(known);
    this.#bytes += known.bytes;
  }

  #remove(name: string): void {
    this.#bytes -= this.#hosts.get(name)?.bytes ?? 0;
    this.#hosts.delete(name);
  }

  #getOrAdd(name: string, changedAtMs: number): KnownHost {
    let known = this.#hosts.get(name);
    if (!known) {
      known = {
        name,
        info: null,
        summary: null,
        end: null,
        changedAtMs,
        behind: false,
        takenAtMs: 0,
        currentAtMs: 0,
        changedHere: false,
        summaryAt: null,
        unreachable: false,
        revision: 0,
        bytes: 0,
      };
      this.#hosts.set(name, known);
    }
    return known;
  }
}

/**
 * Takes a stored summary only if it differs from the one held here, and that one is behind the log.
 * The info held here is kept while this replica made the latest change, since it is then newer.
 */
function mergeListing(
  known: KnownHost,
  { end, appendedAtMs, summary: stored }: Listing,
  nowMs: number,
): void {
  const movedElsewhere = known.end?.tag !== end.tag;
  if (stored && stored.at.tag !== known.summaryAt?.tag && known.summaryAt?.tag !== end.tag) {
    const { info, summary, takenAtMs } = decodeSummary(stored.bytes);
    if (movedElsewhere || !known.changedHere) known.info = info;
    known.summary = summary;
    known.summaryAt = stored.at;
    known.takenAtMs = known.currentAtMs = takenAtMs;
  }
  known.end = end;
  known.changedAtMs = appendedAtMs;
  known.behind = known.summaryAt?.tag !== end.tag;
  if (!known.behind) known.currentAtMs = nowMs;
  if (!known.behind || movedElsewhere) known.changedHere = false;
}

/**
 * Where replicas take a host's batches in turn, it may change here during every listing. Its summary
 * must still be no older than one that another replica has shown, or its counters would go back.
 */
function takeLaterSummary(known: KnownHost, { summary: stored }: Listing): void {
  if (!stored || !known.behind || !known.summary) return;
  if (stored.at.seq <= (known.summaryAt?.seq ?? 0)) return;
  const { info, summary, takenAtMs } = decodeSummary(stored.bytes);
  if (stored.at.seq > (known.end?.seq ?? 0)) known.info = info;
  known.summary = summary;
  known.summaryAt = stored.at;
  known.takenAtMs = known.currentAtMs = takenAtMs;
}

/**
 * Wall time of a host's last batch. The `info` of a host that another replica writes to is as old as
 * its summary, which may be older than the time that makes a host stale. So there the log's last
 * append stands for the batch. If that was a change of settings, a new summary is due at once.
 */
export function lastBatchAtMs({
  info,
  behind,
  changedHere,
  changedAtMs,
}: KnownHost): number | null {
  if (!info || info.reportedAtMs === null) return null;
  return behind && !changedHere ? Math.max(info.reportedAtMs, changedAtMs) : info.reportedAtMs;
}

/** How long a host has sent no batch. One that never sent any counts as stale. */
export interface Silence {
  silentForMs: number | null;
  stale: boolean;
}

export function silenceOf(reportedAtMs: number | null, nowMs: number, staleMs: number): Silence {
  if (reportedAtMs === null) return { silentForMs: null, stale: true };
  const silentForMs = Math.max(nowMs - reportedAtMs, 0);
  return { silentForMs, stale: silentForMs > staleMs };
}
