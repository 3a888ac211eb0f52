import { setImmediate as yieldToOthers, setTimeout as sleep } from 'node:timers/promises';
import { summariseForecast } from '../model/forecast/summary.ts';
import { StoreError } from '../store/store.ts';
import type { Card } from './directory.ts';
import type { Hosts } from './hosts.ts';
import type { Surroundings } from './options.ts';
import { pack } from './packing.ts';

/**
 * A summary that has lagged its host for longer is not used, and a new one is due after a third of
 * that. Each costs a simulation, so the bound grows with the fleet and their share of time does not.
 */
const MAX_AGE_MS = { least: 30_000, perHost: 60, most: 300_000 };
/** While a small fleet is being asked about, they are due as soon as this. */
const SOONEST_DUE_MS = 2000;
const WATCHED_FOR_MS = 10_000;
/** Background summaries rest between hosts, as Node accepts only one connection between two. */
const REST_MS = { each: 15, together: 15_000 };
/** With this few behind, a query brings them all up to date, so a small fleet's answer is exact. */
const FEW_HOSTS = 32;
/** How long a query may wait for summaries that it cannot do without, and for those it can. */
const NEEDED_WAIT_MS = 5000;
const OPTIONAL_WAIT_MS = 250;
/** A slow listing of the store is reused for a multiple of the time it took. */
const QUICK_LISTING_MS = 25;
const LISTING_REUSE_FACTOR = 20;
const MAX_LISTING_REUSE_MS = 5000;

/** Keeps each host's summary close to its state, one host at a time, between other requests. */
export class Summaries {
  readonly #hosts: Hosts;
  readonly #around: Surroundings;
  #listing: Promise<void> = Promise.resolve();
  #nextListing: Promise<void> | undefined;
  #listingGoodUntilMs = 0;
  #watchedUntilMs = 0;
  #refreshing: Promise<void> = Promise.resolve();

  constructor(hosts: Hosts, around: Surroundings) {
    this.#hosts = hosts;
    this.#around = around;
  }

  get maxAgeMs(): number {
    const { least, perHost, most } = MAX_AGE_MS;
    return Math.min(Math.max(least, perHost * this.#hosts.directory.size), most);
  }

  /** How long the card's digest may have lacked some of its host's changes. */
  ageMs(card: Card, nowMs: number): number {
    return card.behind || this.#hosts.store.shared ? Math.max(nowMs - card.currentAtMs, 0) : 0;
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

  /** Every host's card, as current as a query can wait for. */
  async cardsForQuery(): Promise<Card[]> {
    const { store, directory } = this.#hosts;
    if (store.shared && this.#around.nowMs() >= this.#listingGoodUntilMs) await this.list();
    const nowMs = this.#around.nowMs();
    this.#watchedUntilMs = nowMs + WATCHED_FOR_MS;
    const behind = directory.cards().filter((card) => card.behind);
    const isNeeded = (card: Card) => !card.digest || this.ageMs(card, nowMs) > this.maxAgeMs;
    await this.#refreshAll(behind.filter(isNeeded), this.#forMs(NEEDED_WAIT_MS));
    if (behind.length <= FEW_HOSTS) await this.#refreshAll(behind, this.#forMs(OPTIONAL_WAIT_MS));
    return directory.cards();
  }

  /** Refreshes the summaries that are due. Of a shared store's hosts, each writer minds its own. */
  async refreshDue(stopped: () => boolean): Promise<void> {
    const { store, directory } = this.#hosts;
    const nowMs = this.#around.nowMs();
    const watchedMs = Math.max(SOONEST_DUE_MS, (MAX_AGE_MS.perHost * directory.size) / 3);
    const afterMs = Math.min(
      this.maxAgeMs / 3,
      nowMs < this.#watchedUntilMs ? watchedMs : Infinity,
    );
    const due = directory.cards().filter((card) => {
      if (!card.behind || (store.shared && !card.changedHere)) return false;
      return !card.digest || this.ageMs(card, nowMs) >= afterMs;
    });
    due.sort((a, b) => a.currentAtMs - b.currentAtMs);
    const restMs = Math.min(REST_MS.each, REST_MS.together / due.length);
    await this.#refreshAll(due, stopped, restMs);
  }

  #forMs(ms: number): () => boolean {
    const endMs = this.#around.nowMs() + ms;
    return () => this.#around.nowMs() > endMs;
  }

  async #listNow(): Promise<void> {
    const { store, directory } = this.#hosts;
    const startMs = this.#around.nowMs();
    await directory.learn(store.list(), startMs);
    const tookMs = this.#around.nowMs() - startMs;
    const reuseMs = Math.min(tookMs * LISTING_REUSE_FACTOR, MAX_LISTING_REUSE_MS);
    this.#listingGoodUntilMs = tookMs < QUICK_LISTING_MS ? 0 : startMs + reuseMs;
  }

  async #refreshAll(cards: Card[], stopped: () => boolean, restMs = 0): Promise<void> {
    const digests = cards.map((card) => card.digest);
    for (const [i, card] of cards.entries()) {
      if (stopped()) return;
      // Another query, or the background, may have got here first.
      const isWanted = () => card.behind && card.digest === digests[i];
      if (!isWanted()) continue;
      await this.#alone(async () => {
        if (isWanted()) await this.#refresh(card.name);
      });
      if (restMs >= 1) await sleep(restMs);
    }
  }

  /** However many queries wait, other requests get their turn after each summary. */
  async #alone(refresh: () => Promise<void>): Promise<void> {
    const done = this.#refreshing.then(refresh);
    this.#refreshing = done.catch(() => undefined).then(() => yieldToOthers());
    try {
      await done;
    } catch (error) {
      if (error instanceof StoreError) throw error;
      this.#around.warn(error, 'could not summarise a host');
    }
  }

  #refresh(name: string): Promise<void> {
    const { store, directory } = this.#hosts;
    return this.#hosts.visit(name, (logged) => {
      if (!logged.exists) return;
      const { host } = logged.state;
      const digest = { outlook: summariseForecast(host), accuracy: host.accuracy() };
      const summary = directory.noteSummary(logged, digest, this.#around.nowMs());
      if (!store.durable || !logged.position) return;
      store
        .saveSummary(name, logged.position, pack(summary))
        .catch((error: unknown) => this.#around.warn(error, 'could not save a summary'));
    });
  }
}
