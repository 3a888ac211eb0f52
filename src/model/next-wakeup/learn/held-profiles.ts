/**
 * Counts the profiles that a host's groups and pending timers hold, for the estimate of its memory.
 * Timers share profiles, and keep them after their group has gone, so no list has them all.
 */
import type { TimerProfile } from './timer-profile.ts';

export class HeldProfiles {
  count = 0;
  /** The entries of `woken` in all of them. */
  woken = 0;

  hold(profile: TimerProfile | null): void {
    if (profile === null || profile.holders++ > 0) return;
    this.count++;
    this.woken += profile.woken.length;
  }

  release(profile: TimerProfile | null): void {
    if (profile === null || --profile.holders > 0) return;
    this.count--;
    this.woken -= profile.woken.length;
  }

  /** Call this when a profile's `woken` has gained an entry. */
  grew(profile: TimerProfile): void {
    if (profile.holders > 0) this.woken++;
  }
}
