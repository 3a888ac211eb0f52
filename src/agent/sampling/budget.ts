import type { Log } from '../log.ts';
import { rateOf, type Load } from './load.ts';

/** A burst may pass the budget by as many events as the budget allows in this time. */
const BURST_S = 5;
/** Sampling aims at this much of the budget. With the default, a busy host then costs what an ordinary one does. */
const AIM = 1 / 4;
/** A larger share would leave too little time between windows for the agent's own work. */
const MAX_SHARE = 1 / 2;
/** Sampling ends under this much of the budget, so that a load near it does not turn it on and off. */
const CALM = 3 / 4;
/** The least that `--sample` takes. */
export const MIN_SHARE = 0.001;
/** A load is judged by the windows of this long. That doubles each time that it soon comes back. */
const MEMORY_MS = { least: 30_000, most: 480_000 };
/** Bounds the list where windows are very short. */
const MAX_REMEMBERED = 1024;

/**
 * Chooses the share of the time to watch: that of `--sample`, or less while the events would pass
 * `--max-events-per-second`.
 */
export class EventBudget {
  readonly #askedShare: number;
  readonly #eventsPerS: number;
  readonly #log: Pick<Log, 'info' | 'warn'>;
  #share: number;
  /** How many more events a burst may have. */
  #credit: number;
  #observedAtMs: number;
  /** The latest loads, oldest first. Empty unless the budget has lowered the share. */
  #recent: (Load & { atMs: number })[] = [];
  #memoryMs = MEMORY_MS.least;
  /** When it last lowered the share, and when it last stopped doing so. */
  #startedAtMs = 0;
  #stoppedAtMs = -Infinity;
  /** The log has said that the service is too old for sampling. */
  #hasWarned = false;

  /** An `eventsPerS` of 0 is no budget. */
  constructor(
    askedShare: number,
    eventsPerS: number,
    nowMs: number,
    log: Pick<Log, 'info' | 'warn'>,
  ) {
    this.#share = this.#askedShare = askedShare;
    this.#eventsPerS = eventsPerS;
    this.#credit = BURST_S * eventsPerS;
    this.#observedAtMs = nowMs;
    this.#log = log;
  }

  get share(): number {
    return this.#share;
  }

  /**
   * Takes all that was logged since the last call. Unless the service `takesSamples`, the share is
   * not lowered: a costly agent is better than rates that are too low.
   */
  observe(load: Load, nowMs: number, takesSamples = true): void {
    const elapsedS = (nowMs - this.#observedAtMs) / 1000;
    this.#observedAtMs = nowMs;
    if (!takesSamples) return this.#holdOff(load, nowMs);
    this.#hasWarned = false;
    if (this.#eventsPerS === 0) return;
    if (this.#recent.length > 0) return this.#follow(load, nowMs);
    const credit = this.#credit + this.#eventsPerS * elapsedS - load.records;
    this.#credit = Math.min(credit, BURST_S * this.#eventsPerS);
    if (credit < 0) this.#start(load, nowMs);
  }

  #holdOff(load: Load, nowMs: number): void {
    const isOverBudget = this.#eventsPerS > 0 && rateOf(load) > this.#eventsPerS;
    if (!this.#hasWarned && (this.#askedShare < 1 || isOverBudget)) {
      this.#hasWarned = true;
      this.#log.warn(
        this.#askedShare < 1
          ? 'The service is too old for sampling, so its rates for this host are too low. Upgrade it, or leave out --sample.'
          : 'The service is too old for sampling, so --max-events-per-second has no effect until it is upgraded.',
      );
    }
    if (this.#recent.length > 0) this.#stop(rateOf(load), nowMs);
  }

  #start(load: Load, nowMs: number): void {
    const isBack = nowMs - this.#stoppedAtMs < 2 * this.#memoryMs;
    this.#memoryMs = isBack ? Math.min(2 * this.#memoryMs, MEMORY_MS.most) : MEMORY_MS.least;
    this.#startedAtMs = nowMs;
    this.#follow(load, nowMs);
    this.#log.info(
      `Sampling ${percentOf(this.#share)} of the time: the host has ${Math.round(rateOf(load))} events a second, ` +
        `and --max-events-per-second is ${this.#eventsPerS}.`,
    );
  }

  #follow(load: Load, nowMs: number): void {
    const fromMs = nowMs - this.#memoryMs;
    const recent = this.#recent.filter(({ atMs }) => atMs >= fromMs).slice(1 - MAX_REMEMBERED);
    recent.push({ ...load, atMs: nowMs });
    this.#recent = recent;
    const sumOf = (key: 'records' | 'ms') => recent.reduce((sum, each) => sum + each[key], 0);
    const meanRate = rateOf({ records: sumOf('records'), ms: sumOf('ms') });
    const isCalm = meanRate * this.#askedShare < CALM * this.#eventsPerS;
    if (isCalm && this.#startedAtMs < fromMs) return this.#stop(meanRate, nowMs);
    // By the peak, the share holds still under a load that comes and goes. One that followed each
    // window would watch the quiet times more than the busy ones, and the rates would be too low.
    const share = (AIM * this.#eventsPerS) / Math.max(...recent.map(rateOf));
    this.#share = Math.max(Math.min(share, MAX_SHARE, this.#askedShare), MIN_SHARE);
  }

  #stop(rate: number, nowMs: number): void {
    this.#share = this.#askedShare;
    this.#credit = BURST_S * this.#eventsPerS;
    this.#recent = [];
    this.#stoppedAtMs = nowMs;
    const time = this.#share === 1 ? 'all' : `${percentOf(this.#share)} of`;
    this.#log.info(
      `Watching ${time} the time again: the host has ${Math.round(rate)} events a second.`,
    );
  }
}

export function percentOf(share: number): string {
  return `${Number((100 * share).toPrecision(2))}%`;
}
