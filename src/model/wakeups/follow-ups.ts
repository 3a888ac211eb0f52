/**
 * What the task behind a timer does once it is woken: how long it keeps its CPU awake, and which
 * other CPUs it wakes. No task is named in the events, and all sleeping tasks share a few timer
 * names. So one task is told from another by its CPU, its timer's name and how long it sleeps.
 */
import { replaceAtEnd } from '../lists.ts';
import { plainCopy } from '../plain-copy.ts';
import { type Time, nsBetween } from '../time.ts';
import type { ExpiryEvidence } from './cause.ts';
import {
  FOLLOW_UP_WINDOW,
  IPI_WITHIN_NS,
  MAX_FOLLOW_UPS_PER_CPU,
  MAX_IPIS_PER_FOLLOW_UP,
  MAX_SENDERS,
  MIN_IPI_CHANCE,
  NEAR_NS,
  TIMEOUT_TOLERANCE,
} from './constants.ts';

/** What is learned of one task. Its counts decay with each run. */
export interface FollowUp {
  statsKey: string;
  timeoutNs: number;
  runs: number;
  /** The mean time for which its CPU then stays awake. */
  awakeNs: number;
  ipis: FollowUpIpi[];
}

/** An IPI that wakes another CPU while the task runs: in how many runs, and its mean delay. */
interface FollowUpIpi {
  cpu: number;
  count: number;
  delayNs: number;
}

/** One run of a task, from its timer's expiry until its CPU sleeps again. */
interface TaskRun {
  expiry: ExpiryEvidence;
  ended: boolean;
  /** The CPUs that it has been seen to wake. */
  woke: number[];
}

interface CpuFollowUps {
  readonly cpu: number;
  /** The least recently run first. */
  followUps: FollowUp[];
  /** The latest run, which is of the last of them. */
  run: TaskRun;
}

export interface SavedFollowUps {
  byCpu: [cpu: number, followUps: Omit<CpuFollowUps, 'cpu'>][];
  senders: number[];
}

const KEPT_BY_RUN = 1 - 1 / FOLLOW_UP_WINDOW;

export class FollowUps {
  readonly #byCpu = new Map<number, CpuFollowUps>();
  /** The CPUs whose runs began last, and which may therefore have sent an IPI. */
  #senders: CpuFollowUps[];

  constructor(saved?: SavedFollowUps) {
    for (const [cpu, { followUps, run }] of plainCopy(saved?.byCpu) ?? []) {
      this.#byCpu.set(cpu, { cpu, followUps, run });
    }
    this.#senders = (saved?.senders ?? []).map((cpu) => this.#byCpu.get(cpu)!);
  }

  save(): SavedFollowUps {
    return {
      byCpu: structuredClone(
        Array.from(this.#byCpu, ([cpu, { followUps, run }]) => [cpu, { followUps, run }]),
      ),
      senders: this.#senders.map(({ cpu }) => cpu),
    };
  }

  countOn(cpu: number): number {
    return this.#byCpu.get(cpu)?.followUps.length ?? 0;
  }

  find(cpu: number, statsKey: string, timeoutNs: number): FollowUp | undefined {
    const followUps = this.#byCpu.get(cpu)?.followUps ?? [];
    return followUps[indexOfTask(followUps, statsKey, timeoutNs)];
  }

  /** How long in all `cpu` usually stays awake for the task that it is running. 0 if none is known. */
  usualAwakeNs(cpu: number): number {
    const own = this.#byCpu.get(cpu);
    return own && !own.run.ended ? latestOf(own).awakeNs : 0;
  }

  /** A timer has woken `cpu`. */
  beginRun(cpu: number, expiry: ExpiryEvidence): void {
    const { statsKey, timeoutNs } = expiry;
    const run: TaskRun = { expiry, ended: false, woke: [] };
    let own = this.#byCpu.get(cpu);
    if (own) own.run = run;
    else this.#byCpu.set(cpu, (own = { cpu, followUps: [], run }));
    const index = indexOfTask(own.followUps, statsKey, timeoutNs);
    const followUp =
      index < 0 ? { statsKey, timeoutNs, runs: 0, awakeNs: 0, ipis: [] } : own.followUps[index]!;
    followUp.runs = followUp.runs * KEPT_BY_RUN + 1;
    for (const ipi of followUp.ipis) ipi.count *= KEPT_BY_RUN;
    own.followUps = withLast(own.followUps, index, followUp, MAX_FOLLOW_UPS_PER_CPU);
    this.#senders = withLast(this.#senders, this.#senders.indexOf(own), own, MAX_SENDERS);
  }

  /** `cpu` has gone back to sleep at `ts`. That is null if events were lost, and it is unknown. */
  endRun(cpu: number, ts: Time | null): void {
    const own = this.#byCpu.get(cpu);
    if (!own || own.run.ended) return;
    own.run.ended = true;
    const followUp = latestOf(own);
    if (ts) followUp.awakeNs += (sinceNs(own.run, ts) - followUp.awakeNs) / followUp.runs;
  }

  /**
   * An IPI has woken `cpu`. Its sender is unknown, so it is counted for every task that is running
   * or has just ended. Returns the expiry from which a forecast would have predicted it, if any.
   */
  learnIpi(cpu: number, ts: Time): ExpiryEvidence | null {
    let predictedFrom: ExpiryEvidence | null = null;
    for (const sender of this.#senders) {
      if (sender.cpu === cpu) continue;
      const { run } = sender;
      const afterNs = nsBetween(run.expiry.at, ts);
      // A run that began well after the IPI has been reported out of order.
      if (afterNs > (run.ended ? NEAR_NS : IPI_WITHIN_NS) || afterNs < -NEAR_NS) continue;
      if (run.woke.includes(cpu) || run.woke.length === MAX_IPIS_PER_FOLLOW_UP) continue;
      run.woke.push(cpu);
      const followUp = latestOf(sender);
      const ipi = ipiTo(followUp, cpu);
      if (chanceOfIpi(followUp, ipi) > 0) predictedFrom = run.expiry;
      ipi.delayNs += (Math.max(0, afterNs) - ipi.delayNs) / ++ipi.count;
    }
    return predictedFrom;
  }
}

/**
 * The share of a task's runs that send this IPI, with half a run added so that a few never make it
 * certain. It is 0 for one that has been seen only once, or too rarely to be worth forecasting.
 */
export function chanceOfIpi({ runs }: FollowUp, { count }: FollowUpIpi): number {
  const chance = count / (runs + 0.5);
  return count > 1 && chance >= MIN_IPI_CHANCE ? chance : 0;
}

/** A new one takes the place of the rarest, if there is no room. */
function ipiTo({ ipis }: FollowUp, cpu: number): FollowUpIpi {
  const known = ipis.find((ipi) => ipi.cpu === cpu);
  if (known) return known;
  if (ipis.length === MAX_IPIS_PER_FOLLOW_UP) ipis.sort((a, b) => b.count - a.count).pop();
  ipis.push({ cpu, count: 0, delayNs: 0 });
  return ipis.at(-1)!;
}

function sinceNs({ expiry }: TaskRun, ts: Time): number {
  return Math.max(0, nsBetween(expiry.at, ts));
}

function latestOf({ followUps }: CpuFollowUps): FollowUp {
  return followUps[followUps.length - 1]!;
}

/** Of those that match, the one that ran last. It is -1 if none does. */
function indexOfTask(followUps: readonly FollowUp[], statsKey: string, timeoutNs: number): number {
  const withinNs = TIMEOUT_TOLERANCE * timeoutNs;
  for (let i = followUps.length - 1; i >= 0; i--) {
    const known = followUps[i]!;
    if (Math.abs(known.timeoutNs - timeoutNs) <= withinNs && known.statsKey === statsKey) return i;
  }
  return -1;
}

/**
 * Moves `item` from `index` to the end. A new one, with an index of -1, pushes out the first if there is
 * no room. Returns the list, or a longer one to take its place.
 */
function withLast<Item>(items: Item[], index: number, item: Item, maxLength: number): Item[] {
  if (index < 0 && items.length < maxLength) return items.concat([item]);
  replaceAtEnd(items, Math.max(0, index), item);
  return items;
}
