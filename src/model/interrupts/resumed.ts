/** When a source of interrupts or wakeups that had paused is taken to be back for good. */
import { OUTLASTS_FACTOR, MAX_BURST_NS, RESUMED_AFTER_NS, RESUMED_COUNT } from './constants.ts';

/**
 * For a run of `count` events over `runNs`, since a pause. `earlierRunNs` is the length of the run
 * between the two pauses before, or null if there was only one.
 *
 * A source that has run for a short time and paused before will probably do so again. Its mean rate,
 * pauses included, is then the better forecast, unless this run has outlasted that one.
 */
export function hasResumed(count: number, runNs: number, earlierRunNs: number | null): boolean {
  if (count < RESUMED_COUNT || runNs < RESUMED_AFTER_NS) return false;
  return (
    earlierRunNs === null || earlierRunNs >= MAX_BURST_NS || runNs >= OUTLASTS_FACTOR * earlierRunNs
  );
}
