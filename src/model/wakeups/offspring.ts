/**
 * How many background wakeups of the whole host each class of one-shot timer sets off: its offspring, as
 * in a branching process. A task that has slept for a second often has much to do, so a pending timer
 * says when some of the background will come.
 *
 * A class is a CPU, a name, and a timeout to within a factor of two. Times are the host's observed time.
 */
import { plainCopy } from '../plain-copy.ts';
import { expDecay } from '../statistics.ts';
import { NS_PER_MS, type Time, nsBetween } from '../time.ts';
import type { ExpiryEvidence } from './cause.ts';
import {
  MAX_OFFSPRING_CLASSES,
  SETS_OFF_WITHIN_NS,
  OFFSPRING_DECAY_NS,
  OFFSPRING_PRIOR_EXPIRIES,
} from './constants.ts';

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
  byClass: [key: string, TimerClass][];
  isCounting: boolean;
}

export class Offspring {
  /** The one that expired last is last. */
  readonly #byClass: Map<string, TimerClass>;
  /** That one, unless a periodic timer has expired since. */
  #latest: TimerClass | undefined;

  constructor(saved?: SavedOffspring) {
    this.#byClass = new Map(plainCopy(saved?.byClass));
    this.#latest = saved?.isCounting ? [...this.#byClass.values()].at(-1) : undefined;
  }

  save(): SavedOffspring {
    return { byClass: structuredClone([...this.#byClass]), isCounting: !!this.#latest };
  }

  get size(): number {
    return this.#byClass.size;
  }

  all(): Iterable<TimerClass> {
    return this.#byClass.values();
  }

  find(cpu: number, statsKey: string, timeoutNs: number): TimerClass | undefined {
    return this.#byClass.get(classOf(cpu, statsKey, timeoutNs));
  }

  /** A timer of `cpu`'s has expired. What follows is put down to it, and no longer to the one before. */
  expired(cpu: number, { statsKey, timeoutNs, knownSince }: ExpiryEvidence, at: Time): void {
    if (timeoutNs < SETS_OFF_WITHIN_NS) return;
    const last = this.#latest;
    if (last)
      last.countedNs -= Math.max(0, SETS_OFF_WITHIN_NS - Math.max(0, nsBetween(last.at, at)));
    this.#latest = undefined;
    // The autocorrelation of the host's counts already shows what periodic timers set off.
    if (!knownSince) return;
    const key = classOf(cpu, statsKey, timeoutNs);
    const known = this.#byClass.get(key) ?? {
      at,
      timeoutNs,
      expiries: 0,
      wakeups: 0,
      countedNs: 0,
    };
    const kept = keptOf(known, at);
    known.at = at;
    known.expiries = known.expiries * kept + 1;
    known.wakeups *= kept;
    known.countedNs = known.countedNs * kept + SETS_OFF_WITHIN_NS;
    known.timeoutNs += (timeoutNs - known.timeoutNs) / known.expiries;
    this.#byClass.delete(key);
    this.#byClass.set(key, (this.#latest = known));
    if (this.#byClass.size > MAX_OFFSPRING_CLASSES)
      this.#byClass.delete(this.#byClass.keys().next().value!);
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

/** The ranges of timeout begin at 7, 14, 28 ms and so on, which keeps most round numbers off their edges. */
function classOf(cpu: number, statsKey: string, timeoutNs: number): string {
  return `${cpu}:${Math.clz32(timeoutNs / (7 * NS_PER_MS))}:${statsKey}`;
}

/** The name in the key of a class. */
export function statsKeyIn(classKey: string): string {
  return classKey.replace(/^\d+:\d+:/, '');
}
