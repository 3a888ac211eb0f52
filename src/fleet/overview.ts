import type { FleetForecastAnswer, HostsAnswer } from '../api/fleet-answers.ts';
import { REQUEST_LIMITS } from '../api/limits.ts';
import { readerAt, rounded, totalOf } from './curves.ts';
import { mergeOutlooks, type LiveHost } from './merge-outlooks.ts';
import { compareText, labelOf, silenceOf, withLabels, type KnownCard } from './selection.ts';
import type { Summaries } from './summaries.ts';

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

const readOneSecond = readerAt(1000);

/** Answers about many hosts at once, from their summaries alone. */
export class Overview {
  readonly #summaries: Summaries;
  readonly #staleMs: number;
  readonly #nowMs: () => number;

  constructor(summaries: Summaries, staleMs: number, nowMs: () => number) {
    this.#summaries = summaries;
    this.#staleMs = staleMs;
    this.#nowMs = nowMs;
  }

  async forecast({ horizonMs, label, groupBy, top }: FleetQuery): Promise<FleetForecastAnswer> {
    // Ages count from the query's arrival: a summary that was young enough then is not redone.
    const askedAtMs = this.#nowMs();
    const cards = await this.#summaries.cardsForQuery();
    const { maxAgeMs } = this.#summaries;
    const live: LiveHost[] = [];
    const stale: FleetForecastAnswer['stale'] = [];
    let pendingHosts = cards.filter((card) => !card.facts).length;
    let summaryAgeMs = 0;
    for (const card of withLabels(cards, label)) {
      const { name: host, facts, digest } = card;
      const silence = silenceOf(facts.reportedAtMs, askedAtMs, this.#staleMs);
      const ageMs = this.#summaries.ageMs(card, askedAtMs);
      if (silence.stale) {
        stale.push({ host, silentForMs: silence.silentForMs });
      } else if (!digest || ageMs > maxAgeMs) {
        pendingHosts++;
      } else {
        const group = groupBy === undefined ? undefined : labelOf(facts, groupBy);
        live.push({ host, cpus: facts.cpus, ...digest, group });
        summaryAgeMs = Math.max(summaryAgeMs, ageMs);
      }
    }
    stale.sort((a, b) => (a.silentForMs ?? Number.MAX_VALUE) - (b.silentForMs ?? Number.MAX_VALUE));
    return {
      ...(await mergeOutlooks(live, horizonMs, top)),
      stale: stale.slice(0, REQUEST_LIMITS.listLength),
      staleHosts: stale.length,
      pendingHosts,
      summaryAgeMs,
      maxSummaryAgeMs: maxAgeMs,
    };
  }

  async hosts({ label, limit, cursor = '' }: HostsQuery): Promise<HostsAnswer> {
    const matching = withLabels(await this.#summaries.cardsForQuery(), label);
    const after = Buffer.from(cursor, 'base64url').toString();
    const rest = matching
      .filter((card) => card.name > after)
      .sort((a, b) => compareText(a.name, b.name));
    const last = rest.length > limit ? rest[limit - 1] : undefined;
    return {
      hosts: rest.slice(0, limit).map((card) => this.#rowOf(card)),
      total: matching.length,
      nextCursor: last ? Buffer.from(last.name).toString('base64url') : null,
    };
  }

  #rowOf({ name, facts, digest }: KnownCard): HostsAnswer['hosts'][number] {
    const { reportedAtMs, ...shown } = facts;
    return {
      host: name,
      ...shown,
      ...silenceOf(reportedAtMs, this.#nowMs(), this.#staleMs),
      wakeupsPerSecond: digest && rounded(totalOf(digest.outlook.byCause, readOneSecond)),
    };
  }
}
