import { setImmediate as yieldToOthers } from 'node:timers/promises';
import { outlookOf } from '../model/forecast/outlook.ts';
import { StoreError } from '../store/store.ts';
import type { Card } from './directory.ts';
import type { Hosts } from './hosts.ts';
import type { Surroundings } from './options.ts';
import { pack } from './packing.ts';

/** A summary that has lagged its host for longer is not used. */
export const MAX_SUMMARY_AGE_MS = 30_000;
/** Each summary costs a simulation, so a host waits for its next: less in a small, watched fleet. */
const REFRESH_AFTER_MS = { least: 2000, perHost: 15, most: MAX_SUMMARY_AGE_MS / 2 };
const WATCHED_FOR_MS = 10_000;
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

  constructor(hosts: Hosts, around: Surroundings) {
    this.#hosts = hosts;
    this.#around = around;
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
    const isNeeded = (card: Card) => !card.digest || this.ageMs(card, nowMs) > MAX_SUMMARY_AGE_MS;
    await this.#refreshAll(behind.filter(isNeeded), this.#forMs(NEEDED_WAIT_MS));
    if (behind.length <= FEW_HOSTS) await this.#refreshAll(behind, this.#forMs(OPTIONAL_WAIT_MS));
    return directory.cards();
  }

  /** Refreshes the summaries that are due. Of a shared store's hosts, each writer minds its own. */
  async refreshDue(stopped: () => boolean): Promise<void> {
    const { store, directory } = this.#hosts;
    const nowMs = this.#around.nowMs();
    const { least, perHost, most } = REFRESH_AFTER_MS;
    const watchedMs = Math.min(Math.max(least, perHost * directory.size), most);
    const afterMs = nowMs < this.#watchedUntilMs ? watchedMs : most;
    const due = directory.cards().filter((card) => {
      if (!card.behind || (store.shared && !card.changedHere)) return false;
      return !card.digest || this.ageMs(card, nowMs) >= afterMs;
    });
    due.sort((a, b) => a.currentAtMs - b.currentAtMs);
    await this.#refreshAll(due, stopped);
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

  async #refreshAll(cards: Card[], stopped: () => boolean): Promise<void> {
    const digests = cards.map((card) => card.digest);
    for (const [i, card] of cards.entries()) {
      if (stopped()) return;
      // Another query, or the background, may have got here first.
      if (!card.behind || card.digest !== digests[i]) continue;
      try {
        await this.#refresh(card.name);
      } catch (error) {
        if (error instanceof StoreError) throw error;
        this.#around.warn(error, 'could not summarise a host');
      }
      await yieldToOthers();
    }
  }

  #refresh(name: string): Promise<void> {
    const { store, directory } = this.#hosts;
    return this.#hosts.visit(name, (logged) => {
      if (!logged.exists) return;
      const { host } = logged.state;
      const digest = { outlook: outlookOf(host), accuracy: host.accuracy() };
      const summary = directory.noteSummary(logged, digest, this.#around.nowMs());
      if (!store.durable || !logged.position) return;
      store
        .saveSummary(name, logged.position, pack(summary))
        .catch((error: unknown) => this.#around.warn(error, 'could not save a summary'));
    });
  }
}
