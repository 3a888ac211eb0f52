import { setImmediate as yieldToOthers, setTimeout as sleep } from 'node:timers/promises';
import { StoreError, type IsUnreachable } from '../../store/store.ts';
import type { KnownHost } from '../directory.ts';
import type { HostManager } from '../hosts/host-manager.ts';
import type { FleetDependencies } from '../options.ts';
import { encodeSummary } from '../stored-forms.ts';

/**
 * A summary that has lagged its host for longer than this is not used. Each costs a simulation, so
 * the bound grows with the fleet, which keeps the share of time spent on summaries constant.
 */
const MAX_AGE_MS = { least: 30_000, perHost: 60, most: 300_000 };
/** A new summary is due after this long, which leaves at least a third of that bound for making it. */
const DUE_MS = { least: 10_000, perHost: 40, most: 200_000 };
/**
 * Other replicas cannot tell when a summary began to lag, and count from when it was taken. That is
 * much earlier for a host that sends seldom, so a shared one is also due at this share of the bound.
 */
const SHARED_DUE_SHARE = 2 / 3;
/** While a small fleet is being queried, summaries are due as soon as this. */
const SOONEST_DUE_MS = 2000;
/** How long after a query the fleet counts as being queried. */
const QUERIED_FOR_MS = 10_000;
/**
 * The pause after each background summary, and the most for all pauses of a round. Without one,
 * Node would accept only one new connection between two summaries.
 */
const REST_MS = { each: 15, together: 15_000 };
/** With at most this many summaries behind, a query refreshes them all, so that it is exact. */
const FEW_HOSTS = 32;
/** How long a query waits for summaries that are missing or too old, and for those only behind. */
const NEEDED_WAIT_MS = 5000;
const OPTIONAL_WAIT_MS = 250;
/** A host may be busy with long work of its own. After this long, the other hosts' summaries go ahead. */
const ONE_HOST_WAIT_MS = 1000;
/** A listing of the store that took longer than this is reused, for a multiple of its duration. */
const QUICK_LISTING_MS = 25;
const LISTING_REUSE_FACTOR = 20;
const MAX_LISTING_REUSE_MS = 5000;

export interface KnownHosts {
  knownHosts: KnownHost[];
  /** Part of the store could not be read. It may hold hosts that this replica has never seen. */
  partial: boolean;
}

/** Keeps each host's summary close to its state, one host at a time, between other requests. */
export class Summariser {
  readonly #hosts: HostManager;
  readonly #dependencies: FleetDependencies;
  #listing: Promise<void> = Promise.resolve();
  #nextListing: Promise<void> | undefined;
  #listingGoodUntilMs = 0;
  #isListingPartial = false;
  #queriedUntilMs = 0;
  #refreshing: Promise<void> = Promise.resolve();
  /** By host: the refreshes that have begun and not ended. */
  readonly #underWay = new Map<string, Promise<void>>();

  constructor(hosts: HostManager, dependencies: FleetDependencies) {
    this.#hosts = hosts;
    this.#dependencies = dependencies;
  }

  get maxAgeMs(): number {
    return forFleet(MAX_AGE_MS, this.#hosts.directory.size);
  }

  /** How long a host's summary may have lacked some of its changes. */
  ageMs(known: KnownHost, nowMs: number): number {
    return known.behind || this.#hosts.store.shared ? Math.max(nowMs - known.currentAtMs, 0) : 0;
  }

  /** Reads the store's list of hosts. Callers that arrive during one reading share the next. */
  list(): Promise<void> {
    if (!this.#hosts.store.durable) return Promise.resolve();
    const begin = () => {
      this.#nextListing = undefined;
      return (this.#listing = this.#listNow());
    };
    return (this.#nextListing ??= this.#listing.then(begin, begin));
  }

  /** Every known host, as current as a query can wait for. */
  async hostsForQuery(): Promise<KnownHosts> {
    const { store, directory } = this.#hosts;
    if (store.shared && this.#dependencies.nowMs() >= this.#listingGoodUntilMs) await this.list();
    const nowMs = this.#dependencies.nowMs();
    this.#queriedUntilMs = nowMs + QUERIED_FOR_MS;
    const behind = directory.all().filter((known) => known.behind && !known.unreachable);
    const isNeeded = (known: KnownHost) =>
      !known.summary || this.ageMs(known, nowMs) > this.maxAgeMs;
    const needed = behind.filter(isNeeded);
    await this.#refreshAll(needed, this.#deadlineIn(NEEDED_WAIT_MS));
    const slow = needed.flatMap(({ name }) => this.#underWay.get(name) ?? []);
    const leftMs = nowMs + NEEDED_WAIT_MS - this.#dependencies.nowMs();
    if (slow.length > 0 && leftMs > 0) await waitAtMost(leftMs, Promise.all(slow));
    if (behind.length <= FEW_HOSTS)
      await this.#refreshAll(behind, this.#deadlineIn(OPTIONAL_WAIT_MS));
    return this.#knownHosts();
  }

  /**
   * Every known host, with no summary refreshed. A shared store is always listed anew, so that no
   * replica shows a summary older than one that another has shown before.
   */
  async hostsAsTheyAre(): Promise<KnownHosts> {
    if (this.#hosts.store.shared) await this.list();
    return this.#knownHosts();
  }

  /**
   * Refreshes the summaries that are due. On a shared store, that falls to the replica that made
   * the host's latest change.
   */
  async refreshDue(stopped: () => boolean): Promise<void> {
    const { store, directory } = this.#hosts;
    const nowMs = this.#dependencies.nowMs();
    const queriedMs = Math.max(SOONEST_DUE_MS, MAX_AGE_MS.perHost * directory.size);
    const afterMs = Math.min(
      forFleet(DUE_MS, directory.size),
      nowMs < this.#queriedUntilMs ? queriedMs : Infinity,
    );
    const due = directory.all().filter((known) => {
      if (!known.behind || (store.shared && !known.changedHere)) return false;
      // Until it has one, other replicas take a silent host's change of settings for a batch.
      const isSilent = nowMs - (known.info?.reportedAtMs ?? nowMs) >= afterMs;
      const looksOld = store.shared && nowMs - known.takenAtMs >= SHARED_DUE_SHARE * this.maxAgeMs;
      return !known.summary || isSilent || looksOld || this.ageMs(known, nowMs) >= afterMs;
    });
    due.sort((a, b) => a.currentAtMs - b.currentAtMs);
    const restMs = Math.min(REST_MS.each, REST_MS.together / due.length);
    await this.#refreshAll(due, stopped, restMs);
  }

  #knownHosts(): KnownHosts {
    const knownHosts = this.#hosts.directory.all();
    const partial = this.#isListingPartial || knownHosts.some((known) => known.unreachable);
    return { knownHosts, partial };
  }

  #deadlineIn(ms: number): () => boolean {
    const endMs = this.#dependencies.nowMs() + ms;
    return () => this.#dependencies.nowMs() > endMs;
  }

  async #listNow(): Promise<void> {
    const { store, directory } = this.#hosts;
    const startMs = this.#dependencies.nowMs();
    let isUnreachable: IsUnreachable | undefined;
    const pages = store.list((test) => (isUnreachable = test));
    await directory.merge(pages, startMs, (host) => isUnreachable?.(host) ?? false);
    this.#isListingPartial = isUnreachable !== undefined;
    const tookMs = this.#dependencies.nowMs() - startMs;
    const reuseMs = Math.min(tookMs * LISTING_REUSE_FACTOR, MAX_LISTING_REUSE_MS);
    this.#listingGoodUntilMs = tookMs < QUICK_LISTING_MS ? 0 : startMs + reuseMs;
  }

  async #refreshAll(knownHosts: KnownHost[], stopped: () => boolean, restMs = 0): Promise<void> {
    const summaries = knownHosts.map((known) => known.summary);
    for (const [i, known] of knownHosts.entries()) {
      if (stopped()) return;
      // Another query, or the background, may have got here first.
      const isWanted = () => known.behind && !known.unreachable && known.summary === summaries[i];
      if (!isWanted()) continue;
      await this.#oneAtATime(async () => {
        if (stopped() || !isWanted() || this.#underWay.has(known.name)) return;
        const refresh = this.#tryRefresh(known).finally(() => this.#underWay.delete(known.name));
        this.#underWay.set(known.name, refresh);
        // Under overload many hosts have a batch that waits, and the refresh comes only after it.
        const waitMs = this.#hosts.pacer.isWaiting(known.name) ? 0 : ONE_HOST_WAIT_MS;
        await waitAtMost(waitMs, refresh);
      });
      if (restMs >= 1) await sleep(restMs);
    }
  }

  /** Runs refreshes in sequence, and lets other requests run after each, however many wait. */
  #oneAtATime(refresh: () => Promise<void>): Promise<void> {
    const done = this.#refreshing.then(refresh);
    this.#refreshing = done.catch(() => undefined).then(() => yieldToOthers());
    return done;
  }

  async #tryRefresh(known: KnownHost): Promise<void> {
    try {
      await this.#refresh(known.name);
    } catch (error) {
      if (!(error instanceof StoreError))
        return this.#dependencies.warn(error, 'could not summarise a host');
      if (!this.#hosts.store.shared) throw error;
      // The other hosts may be on other shards. This one waits for a listing or a write to reach it.
      known.unreachable = true;
      if (error.fault !== 'unavailable') this.#dependencies.warn(error, 'could not read a host');
    }
  }

  #refresh(name: string): Promise<void> {
    const { store, directory } = this.#hosts;
    return this.#hosts.withHost(name, async (logged) => {
      if (!logged.exists) return;
      const summary = await logged.runner.run('summarise');
      const shared = directory.noteSummary(logged, summary, this.#dependencies.nowMs());
      if (!store.durable || !logged.position) return;
      store
        .saveSummary(name, logged.position, encodeSummary(shared))
        .catch((error: unknown) => this.#dependencies.warn(error, 'could not save a summary'));
    });
  }
}

function forFleet({ least, perHost, most }: typeof MAX_AGE_MS, hosts: number): number {
  return Math.min(Math.max(least, perHost * hosts), most);
}

async function waitAtMost(ms: number, work: Promise<unknown>): Promise<void> {
  let timer;
  const timeUp = new Promise((resolve) => (timer = setTimeout(resolve, ms)));
  try {
    await Promise.race([work, timeUp]);
  } finally {
    clearTimeout(timer);
  }
}
