/**
 * Tells a live host from a finished recording. The service cannot: both last reported a moment ago.
 * But only a live host's clock keeps moving while the page watches it.
 */
import type { HostAnswer } from '../../api/fleet-answers.ts';

/** A host that has sent nothing for this long has stopped, or its upload has ended. */
const STOPPED_AFTER_MS = 10_000;

export type LivenessCheck = (
  host: Pick<HostAnswer, 'now' | 'silentForMs' | 'stale'>,
  isSampled?: boolean,
) => boolean;

/** The check is given each answer about one host in turn, and says whether it is live. */
export function livenessCheck(): LivenessCheck {
  let lastClock: string | undefined;
  let isLive = false;
  return ({ now, silentForMs, stale }, isSampled = false) => {
    const hasMoved = lastClock !== undefined && now !== lastClock;
    // A sampled host is silent between its windows.
    const hasStopped = stale || (!isSampled && (silentForMs ?? Infinity) > STOPPED_AFTER_MS);
    lastClock = now;
    return (isLive = (isLive || hasMoved) && !hasStopped);
  };
}
