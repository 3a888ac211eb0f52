/**
 * What the task behind a timer does once it is woken: how long it keeps its CPU awake, and which
 * other CPUs it wakes. No task is named in the events, and all sleeping tasks share a few timer
 * names. So one task is told from another by its CPU, its timer's name and how long it sleeps.
 */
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
  /** The least recently run first. */
  followUps: FollowUp[];
  /** The latest run, which is of the last of them. */
  run: TaskRun;
}

export interface SavedFollowUps {
  byCpu: [cpu: number, followUps: CpuFollowUps][];
  senders: number[];
}

export class FollowUps {
  readonly #byCpu: Map<number, CpuFollowUps>;
  /** The CPUs whose runs began last, and which may therefore have sent an IPI. */
  #senders: number[];

  constructor(saved?: SavedFollowUps) {
    this.#byCpu = new Map(plainCopy(saved?.byCpu));
    this.#senders = [...(saved?.senders ?? [])];
  }

  save(): SavedFollowUps {
    return { byCpu: structuredClone([...this.#byCpu]), senders: [...this.#senders] };
  }

  countOn(cpu: number): number {
    return this.#byCpu.get(cpu)?.followUps.length ?? 0;
  }

  find(cpu: number, statsKey: string, timeoutNs: number): FollowUp | undefined {
    return this.#byCpu.get(cpu)?.followUps.findLast((followUp) => {
      const offNs = Math.abs(followUp.timeoutNs - timeoutNs);
      return followUp.statsKey === statsKey && offNs <= TIMEOUT_TOLERANCE * timeoutNs;
    });
  }

  /** How long in all `cpu` usually stays awake for the task that it is running. 0 if none is known. */
  usualAwakeNs(cpu: number): number {
    const own = this.#byCpu.get(cpu);
    return own && !own.run.ended ? own.followUps.at(-1)!.awakeNs : 0;
  }

  /** A timer has woken `cpu`. */
  beginRun(cpu: number, expiry: ExpiryEvidence): void {
    const { statsKey, timeoutNs } = expiry;
    const known = this.find(cpu, statsKey, timeoutNs);
    const followUp = known ?? { statsKey, timeoutNs, runs: 0, awakeNs: 0, ipis: [] };
    followUp.runs = followUp.runs * (1 - 1 / FOLLOW_UP_WINDOW) + 1;
    for (const ipi of followUp.ipis) ipi.count *= 1 - 1 / FOLLOW_UP_WINDOW;
    const others = this.#byCpu.get(cpu)?.followUps ?? [];
    const followUps = movedToEnd(others, followUp, MAX_FOLLOW_UPS_PER_CPU);
    this.#byCpu.set(cpu, { followUps, run: { expiry, ended: false, woke: [] } });
    this.#senders = movedToEnd(this.#senders, cpu, MAX_SENDERS);
  }

  /** `cpu` has gone back to sleep at `ts`. That is null if events were lost, and it is unknown. */
  endRun(cpu: number, ts: Time | null): void {
    const own = this.#byCpu.get(cpu);
    if (!own || own.run.ended) return;
    own.run.ended = true;
    const followUp = own.followUps.at(-1)!;
    if (ts) followUp.awakeNs += (sinceNs(own.run, ts) - followUp.awakeNs) / followUp.runs;
  }

  /**
   * An IPI has woken `cpu`. Its sender is unknown, so it is counted for every task that is running
   * or has just ended. Returns the expiry from which a forecast would have predicted it, if any.
   */
  learnIpi(cpu: number, ts: Time): ExpiryEvidence | null {
    let predictedFrom: ExpiryEvidence | null = null;
    for (const sender of this.#senders) {
      const { followUps, run } = this.#byCpu.get(sender)!;
      const delayNs = sinceNs(run, ts);
      // A run that began well after the IPI has been reported out of order.
      if (nsBetween(ts, run.expiry.at) > NEAR_NS) continue;
      if (sender === cpu || delayNs > (run.ended ? NEAR_NS : IPI_WITHIN_NS)) continue;
      if (run.woke.includes(cpu) || run.woke.length === MAX_IPIS_PER_FOLLOW_UP) continue;
      run.woke.push(cpu);
      const followUp = followUps.at(-1)!;
      const ipi = ipiTo(followUp, cpu);
      if (chanceOfIpi(followUp, ipi) > 0) predictedFrom = run.expiry;
      ipi.delayNs += (delayNs - ipi.delayNs) / ++ipi.count;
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

function movedToEnd<T>(items: readonly T[], item: T, maxLength: number): T[] {
  return [...items.filter((other) => other !== item), item].slice(-maxLength);
}
