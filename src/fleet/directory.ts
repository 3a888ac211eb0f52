import type { Accuracy } from '../model/answers.ts';
import type { Host } from '../model/host.ts';
import type { ForecastSummary } from '../model/forecast/summary.ts';
import { formatTime } from '../model/time.ts';
import type { Listing, Position } from '../store/store.ts';
import type { LoggedHost } from './logged-host.ts';
import { unpack } from './packing.ts';

/** What a list of hosts shows of each. */
export interface Facts {
  now: string;
  cpus: number;
  labels: Record<string, string>;
  enabled: boolean;
  reportedAtMs: number | null;
}

/** What the fleet forecast needs of each. It costs a simulation, so it may lag the host. */
export interface Digest {
  outlook: ForecastSummary;
  accuracy: Accuracy;
}

/** What replicas tell each other of a host, through the store. */
export interface Summary {
  facts: Facts;
  digest: Digest;
  takenAtMs: number;
}

/** What is known of a host whether or not it is in memory. */
export interface Card {
  readonly name: string;
  /** Null until a host that was found in the store has a summary. */
  facts: Facts | null;
  digest: Digest | null;
  end: Position | null;
  changedAtMs: number;
  /** The digest lacks some of the host's changes. */
  behind: boolean;
  /** The last time that it was known not to. */
  currentAtMs: number;
  /** The latest change that it lacks came through this replica. */
  changedHere: boolean;
  /** The tag of the place in the log where the digest was taken. */
  summaryTag: string | undefined;
  /** When this replica last wrote to the card, on the directory's own counter. */
  revision: number;
}

function factsOf(host: Host, reportedAtMs: number | null): Facts {
  const { labels, enabled } = host.settings;
  return { now: formatTime(host.clock), cpus: host.size.cpus, labels, enabled, reportedAtMs };
}

/** Every host of the fleet: those changed here, and those found in the store. */
export class Directory {
  readonly #cards = new Map<string, Card>();
  /** Hosts deleted here while a listing is under way, which it must not bring back. */
  #deleted: Set<string> | undefined;
  #revision = 0;

  get size(): number {
    return this.#cards.size;
  }

  get(name: string): Card | undefined {
    return this.#cards.get(name);
  }

  cards(): Card[] {
    return [...this.#cards.values()];
  }

  noteChange(logged: LoggedHost, nowMs: number): void {
    const hadReported = this.get(logged.name)?.facts?.reportedAtMs !== null;
    const card = this.#update(logged, nowMs);
    // A digest from before the first batch would count the host as one that never wakes.
    if (!hadReported) card.digest = null;
    if (!card.behind) card.currentAtMs = nowMs;
    card.behind = card.changedHere = true;
    card.changedAtMs = nowMs;
  }

  noteSummary(logged: LoggedHost, digest: Digest, nowMs: number): Summary {
    const card = this.#update(logged, nowMs);
    card.digest = digest;
    card.summaryTag = logged.position?.tag;
    card.behind = card.changedHere = false;
    card.currentAtMs = nowMs;
    return { facts: card.facts, digest, takenAtMs: nowMs };
  }

  delete(name: string): void {
    this.#cards.delete(name);
    this.#deleted?.add(name);
  }

  /** Takes in the store's list of hosts, begun at `nowMs`. What changes here meanwhile wins. */
  async learn(pages: AsyncIterable<Listing[]>, nowMs: number): Promise<void> {
    const revision = this.#revision;
    const deleted = (this.#deleted = new Set());
    const listed = new Set<string>();
    try {
      for await (const page of pages) {
        for (const listing of page) {
          if (deleted.has(listing.host)) continue;
          listed.add(listing.host);
          const card = this.#cardOf(listing.host, listing.appendedAtMs);
          if (card.revision <= revision) takeListing(card, listing, nowMs);
        }
      }
    } finally {
      this.#deleted = undefined;
    }
    for (const [name, card] of this.#cards) {
      if (!listed.has(name) && card.revision <= revision) this.#cards.delete(name);
    }
  }

  #update({ name, state, position }: LoggedHost, nowMs: number): Card & { facts: Facts } {
    const facts = factsOf(state.host, state.reportedAtMs);
    const revision = ++this.#revision;
    return Object.assign(this.#cardOf(name, nowMs), { facts, end: position, revision });
  }

  #cardOf(name: string, changedAtMs: number): Card {
    let card = this.#cards.get(name);
    if (!card) {
      card = {
        name,
        facts: null,
        digest: null,
        end: null,
        changedAtMs,
        behind: false,
        currentAtMs: 0,
        changedHere: false,
        summaryTag: undefined,
        revision: 0,
      };
      this.#cards.set(name, card);
    }
    return card;
  }
}

function takeListing(card: Card, { end, appendedAtMs, summary }: Listing, nowMs: number): void {
  const movedElsewhere = card.end?.tag !== end.tag;
  if (summary && summary.at.tag !== card.summaryTag && card.summaryTag !== end.tag) {
    const { facts, digest, takenAtMs } = unpack<Summary>(summary.bytes);
    if (movedElsewhere || !card.changedHere) card.facts = facts;
    card.digest = digest;
    card.summaryTag = summary.at.tag;
    card.currentAtMs = takenAtMs;
  }
  card.end = end;
  card.changedAtMs = appendedAtMs;
  card.behind = card.summaryTag !== end.tag;
  if (!card.behind) card.currentAtMs = nowMs;
  if (!card.behind || movedElsewhere) card.changedHere = false;
}
