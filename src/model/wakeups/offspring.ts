/**
 * How many background wakeups of the whole host each class of one-shot timer sets off: its offspring, as
 * in a branching process. A task that has slept for a second often has much to do, so a pending timer
 * says when some of the background will come.
 *
 * `timer-classes.ts` says what a class is. Times are the host's observed time.
 */
import { type Gaps, observedTime } from '../gaps/observed-time.ts';
import { plainCopy } from '../plain-copy.ts';
import { expDecay } from '../statistics.ts';
import { type Time, nsBetween } from '../time.ts';
import type { ExpiryEvidence } from './cause.ts';
import { SETS_OFF_WITHIN_NS, OFFSPRING_DECAY_NS, OFFSPRING_PRIOR_EXPIRIES } from './constants.ts';
import { type SavedClasses, TimerClasses } from './timer-classes.ts';

/** Its sums decay with time, and are as they stood at `at`. */
export interface TimerClass {
  at: Time;
  timeoutNs: number;
  expiries: number;
  /** The background wakeups just after those, and the time in which they were counted. */
  wakeups: number;
  countedNs: number;
}

export interface SavedOffspring {
  byClass: SavedClasses<TimerClass>;
  isCounting: boolean;
}

export class Offspring {
  /** The one that expired last is last. */
  readonly #byClass: TimerClasses<TimerClass>;
  /** That one, unless a periodic timer has expired since. */
  #latest: TimerClass | undefined;

  constructor(saved?: SavedOffspring) {
    this.#byClass = new TimerClasses(plainCopy(saved?.byClass));
    this.#latest = saved?.isCounting ? this.#byClass.values().at(-1) : undefined;
  }

  save(): SavedOffspring {
    return { byClass: structuredClone(this.#byClass.save()), isCounting: !!this.#latest };
  }

  get size(): number {
    return this.#byClass.size;
  }

  all(): Iterable<TimerClass> {
    return this.#byClass.values();
  }

  find(cpu: number, statsKey: string, timeoutNs: number): TimerClass | undefined {
    return this.#byClass.find(cpu, statsKey, timeoutNs);
  }

  /** A timer of `cpu`'s has expired. What follows is put down to it, and no longer to the one before. */
  expired(cpu: number, expiry: ExpiryEvidence, hostGaps: Gaps): void {
    const { statsKey, timeoutNs, knownSince } = expiry;
    if (timeoutNs < SETS_OFF_WITHIN_NS) return;
    const at = observedTime(hostGaps, expiry.at);
    const last = this.#latest;
    if (last)
      last.countedNs -= Math.max(0, SETS_OFF_WITHIN_NS - Math.max(0, nsBetween(last.at, at)));
    this.#latest = undefined;
    // The autocorrelation of the host's counts already shows what periodic timers set off.
    if (!knownSince) return;
    const known =
      this.#byClass.use(cpu, statsKey, timeoutNs) ??
      this.#byClass.add(cpu, statsKey, timeoutNs, {
        at,
        timeoutNs,
        expiries: 0,
        wakeups: 0,
        countedNs: 0,
      });
    const kept = keptOf(known, at);
    known.at = at;
    known.expiries = known.expiries * kept + 1;
    known.wakeups *= kept;
    known.countedNs = known.countedNs * kept + SETS_OFF_WITHIN_NS;
    known.timeoutNs += (timeoutNs - known.timeoutNs) / known.expiries;
    this.#latest = known;
  }

  /** A wakeup that belongs to the background, whatever its lead time. */
  countWakeup(at: Time): void {
    const latest = this.#latest;
    const sinceNs = latest ? nsBetween(latest.at, at) : 0;
    if (latest && sinceNs > 0 && sinceNs <= SETS_OFF_WITHIN_NS) latest.wakeups++;
  }
}

/** The wakeups after each expiry, beyond those that a background of this rate a nanosecond has anyway. */
export function excessOf({ expiries, wakeups, countedNs }: TimerClass, rate: number): number {
  return (wakeups - rate * countedNs) / (expiries + OFFSPRING_PRIOR_EXPIRIES);
}

/** Expiries a nanosecond, on a host that has been observed for `observedNs` up to `clock`. */
export function expiryRateOf(known: TimerClass, observedNs: number, clock: Time): number {
  const weighedNs = OFFSPRING_DECAY_NS * (1 - expDecay(observedNs / OFFSPRING_DECAY_NS));
  return (known.expiries * keptOf(known, clock)) / weighedNs;
}

function keptOf({ at }: TimerClass, now: Time): number {
  return expDecay(Math.max(0, nsBetween(at, now)) / OFFSPRING_DECAY_NS);
}
