/** Infers from a host's events whether its kernel pulls timers, as Linux does from 6.9 on. */
import type { TimerModel } from '../settings.ts';
import { type DecayingRatio, newRatio } from '../statistics.ts';
import { MIN_LOCAL_EXPIRIES, MIN_LOCAL_SHARE } from './constants.ts';

/** This is plain data, and is saved as it stands. */
export interface TimerModelEvidence {
  /** It has reported a pull, or an idle CPU's first global timer. Only the hierarchy has those. */
  hasHierarchy: boolean;
  /** The model of the kernels that give the tick's timer the name that this host's has. */
  byTickName: TimerModel | null;
  /** Of the global timers of sleeping CPUs that held no duty, those that their own CPU woke for. */
  runByOwner: DecayingRatio;
}

export function newModelEvidence(): TimerModelEvidence {
  return { hasHierarchy: false, byTickName: null, runByOwner: newRatio() };
}

/** The surest evidence decides, since distributions backport the hierarchy. Null if there is none. */
export function inferredModel(evidence: TimerModelEvidence): TimerModel | null {
  if (evidence.hasHierarchy) return 'pull';
  if (evidence.byTickName) return evidence.byTickName;
  const [byOwner, expiries] = evidence.runByOwner;
  if (expiries < MIN_LOCAL_EXPIRIES) return null;
  return byOwner >= MIN_LOCAL_SHARE * expiries ? 'local' : 'pull';
}
