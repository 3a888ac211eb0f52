/** A host that is watched in windows, with a gap after each. `docs/sampling.md` describes that. */
import { type Time, isBefore, nsBetween } from '../time.ts';
import { MAX_SAMPLING_WINDOW_NS } from './constants.ts';
import type { Observation } from './observation.ts';
import type { Gaps } from './observed-time.ts';

/**
 * Whether the host's present run of events, up to `time`, and the run before it are both short. This goes
 * by the gaps alone, so the rates are the same whether or not the sender says that it samples.
 */
export function isWatchedInWindows({ spans }: Gaps, time: Time): boolean {
  const [before, last] = [spans.at(-2), spans.at(-1)];
  if (!before || !last) return false;
  const longestNs = Math.max(nsBetween(before.to, last.from), nsBetween(last.to, time));
  return longestNs < MAX_SAMPLING_WINDOW_NS;
}

/** Why a host was not watched, from `from` on. Without sampling, any gap that it has is a fault. */
export function gapCausesSince(
  { sampledAt, faultAt }: Observation,
  from: Time,
): { bySampling: boolean; byFault: boolean } {
  const isSince = (at: Time | undefined) => !!at && !isBefore(at, from);
  const bySampling = isSince(sampledAt);
  return { bySampling, byFault: !bySampling || isSince(faultAt) };
}
