/** What is learned of one CPU for its next wakeup, and how that is saved. */
import { plainCopy } from '../../plain-copy.ts';
import type { Time } from '../../time.ts';
import type { AwakeTime, VectorCount } from './activity.ts';
import { type AwakePeriods, newAwakePeriods } from './awake-periods.ts';
import { type Latencies, type SavedLatencies, newLatencies, saveLatencies } from './latency.ts';
import { type Recurrences, newRecurrences } from './recurrences.ts';
import {
  type SavedSleepSample,
  type SleepSample,
  loadSleepSample,
  newSleepSample,
  saveSleepSample,
} from './sleeps.ts';

export interface CpuHistory {
  /** The times of `recurrences` count from this. */
  readonly startedAt: Time;
  /** The latest wakeup that has been learned from. */
  learnedAt: Time | null;
  /** When the first highres timer of its own was due, as it fell asleep, and whether it has run that since. */
  planned: { due: Time; kind: 'tick' | 'highres'; hasRun: boolean } | null;
  /** How many of the host's latest expiries it has run since it last slept. */
  expiries: number;
  sleeps: SleepSample;
  recurrences: Recurrences;
  latencies: Latencies;
  awakeTime: AwakeTime;
  awakePeriods: AwakePeriods;
  vectors: VectorCount | null;
}

export interface SavedCpuHistory extends Omit<CpuHistory, 'sleeps' | 'latencies'> {
  sleeps: SavedSleepSample;
  latencies: SavedLatencies;
}

export function newHistory(startedAt: Time): CpuHistory {
  return {
    startedAt,
    learnedAt: null,
    planned: null,
    expiries: 0,
    sleeps: newSleepSample(),
    recurrences: newRecurrences(),
    latencies: newLatencies(),
    awakeTime: { awakeNs: 0, totalNs: 0 },
    awakePeriods: newAwakePeriods(),
    vectors: null,
  };
}

export function saveHistory(history: CpuHistory): SavedCpuHistory {
  const sleeps = saveSleepSample(history.sleeps);
  return structuredClone({ ...history, sleeps, latencies: saveLatencies(history.latencies) });
}

export function loadHistory(saved: SavedCpuHistory): CpuHistory {
  const copy = plainCopy(saved);
  return {
    startedAt: copy.startedAt,
    learnedAt: copy.learnedAt,
    planned: copy.planned,
    expiries: copy.expiries,
    sleeps: loadSleepSample(copy.sleeps),
    recurrences: copy.recurrences,
    latencies: newLatencies(copy.latencies),
    awakeTime: copy.awakeTime,
    awakePeriods: copy.awakePeriods,
    vectors: copy.vectors,
  };
}
