/**
 * Tells whether a batch continues the host's stream, or is on another clock or from another machine.
 * `docs/data-quality.md` lists the cases, and `Continuity` names them. No batch is refused for any.
 */
import type { WarningCode } from '../answers.ts';
import { armsWheelTimer, lateAfter } from '../apply/late.ts';
import { eventsOf } from '../columns.ts';
import type { Batch, HostEvent, Seconds } from '../events.ts';
import type { HostState, SavedState } from '../host-state.ts';
import type { Sliced } from '../sliced.ts';
import { copySliced } from '../stored-keys.ts';
import { TIME_ZERO, type Time, isBefore, laterOf } from '../time.ts';
import {
  ALTERNATIONS_TO_WARN,
  BATCHES_TO_RESTART,
  BATCHES_TO_TRUST_JUMP,
  FAR_BEHIND_S,
  JUMP_S,
  RACE_S,
  REMEMBERED_BOOT_IDS,
  WARNING_BATCHES,
} from './constants.ts';
import { WARNINGS, warningCodeOf } from './warnings.ts';

/** What a batch does to the host's stream of events. */
export type Continuity =
  /** It goes on from the host clock. */
  | { kind: 'continues' }
  /** It has no event, and does not show which clock the host is on. */
  | { kind: 'empty' }
  /** It has a new `bootId`. */
  | { kind: 'reboots' }
  /** It is far ahead of the host clock. */
  | { kind: 'jumps' }
  /** It is back on the clock from before a jump, and applies to the state from then. */
  | { kind: 'returns'; to: SavedState }
  /** It is on an earlier clock, and its events are late. With `restarts`, that clock takes over. */
  | { kind: 'behind' | 'restarts'; newest: Time };

/** This is plain data, and is saved as it stands. */
export interface SavedIdentity {
  /** The boot ids before the present one, oldest first. */
  bootIds: string[];
  /** The batches on an earlier clock: the latest one's newest time, and how many came in a row. */
  behind: { newest: Time; inARow: number } | null;
  beforeJump: { state: SavedState; batchesLeft: number } | null;
  /** How often a second clock has come back, and for how many more batches that is remembered. */
  alternations: { count: number; batchesLeft: number } | null;
  /** Where the clock stood that a restart left behind, and for how many more batches that is remembered. */
  leftClock?: { s: number; batchesLeft: number };
  warnings: { message: string; batchesLeft: number }[];
}

export class Identity {
  readonly #state: SavedIdentity;

  /** It keeps `saved`, which may hold a whole host's state. So the caller makes the copy, in slices. */
  constructor(saved?: SavedIdentity) {
    const fresh = { bootIds: [], behind: null, beforeJump: null, alternations: null, warnings: [] };
    this.#state = saved ?? fresh;
  }

  /** This too is no copy. */
  save(): Readonly<SavedIdentity> {
    return this.#state;
  }

  /** The state that is kept in case a jump has to be undone. */
  get beforeJump(): SavedState | undefined {
    return this.#state.beforeJump?.state;
  }

  get bootIds(): readonly string[] {
    return this.#state.bootIds;
  }

  get warnings(): { code: WarningCode; message: string }[] {
    return this.#state.warnings.map(({ message }) => ({ code: warningCodeOf(message)!, message }));
  }

  /** For a batch with no new `bootId`, whose times are `seconds`. It changes nothing. */
  continuityOf(batch: Batch, { oldestS, newestS }: Seconds, host: HostState): Continuity {
    const { beforeJump, behind } = this.#state;
    const clockS = host.clock.s;
    if (oldestS > newestS) return { kind: 'empty' };
    if (!host.observation.startedAt) return { kind: 'continues' };
    if (oldestS - clockS >= JUMP_S) return { kind: 'jumps' };
    if (clockS - newestS <= RACE_S) return { kind: 'continues' };
    if (beforeJump) {
      const afterS = newestS - beforeJump.state.clock.s;
      if (afterS >= -RACE_S && afterS < clockS - newestS) {
        return { kind: 'returns', to: beforeJump.state };
      }
    }
    const events = eventsOf(batch);
    // Nothing but a wrong time can have put the host clock this far ahead.
    const isRuined = clockS - newestS >= JUMP_S;
    if (!isRuined && events.length === 0) return { kind: 'empty' };
    if (!isRuined && !isOnEarlierClock(events, host, clockS - newestS))
      return { kind: 'continues' };
    const newest = events.reduce((time, { ts }) => laterOf(time, ts), batch.now ?? TIME_ZERO);
    const inARow = goesOn(behind, newest) ? behind!.inARow + 1 : 1;
    // A batch that has the host's present `bootId` says that there has been no reboot.
    const mayRestart = isRuined || batch.bootId === undefined;
    return { kind: mayRestart && inARow >= BATCHES_TO_RESTART ? 'restarts' : 'behind', newest };
  }

  /** Takes note of a batch, before it is applied to `host`. Returns the warnings for its receipt. */
  *note(
    continuity: Continuity,
    host: HostState,
    bootIds: { from: string | null; to?: string },
  ): Sliced<string[]> {
    const state = this.#state;
    const { behind } = state;
    this.#countBatch();
    if (continuity.kind === 'empty') return [];
    if (behind && continuity.kind !== 'behind') state.behind = { ...behind, inARow: 0 };
    switch (continuity.kind) {
      case 'continues':
        return [];
      case 'reboots':
        state.behind = state.beforeJump = null;
        return this.#noteBootId(bootIds.from, bootIds.to!);
      case 'jumps':
        state.beforeJump ??= {
          state: yield* copySliced(yield* host.save()),
          batchesLeft: BATCHES_TO_TRUST_JUMP,
        };
        return [WARNINGS.jump];
      case 'returns':
        state.beforeJump = null;
        return [this.warn(WARNINGS.jumpUndone), ...this.#noteAlternation()];
      case 'restarts': {
        // The clock that the last restart left behind has come back since, and has gone on.
        const isShared = state.leftClock !== undefined && host.clock.s > state.leftClock.s;
        state.leftClock = { s: host.clock.s, batchesLeft: WARNING_BATCHES };
        state.behind = state.beforeJump = null;
        const restart = this.warn(WARNINGS.restart);
        return isShared ? [restart, this.warn(WARNINGS.clocksAlternate)] : [restart];
      }
      case 'behind': {
        const { newest } = continuity;
        const before = goesOn(behind, newest) ? behind!.inARow : null;
        state.behind = { newest, inARow: (before ?? 0) + 1 };
        return before === 0 ? this.#noteAlternation() : [];
      }
    }
  }

  /** Lets go of the state from before a jump, which a change to the host has outdated. */
  trustJump(): void {
    this.#state.beforeJump = null;
  }

  /** Shows a warning for the next WARNING_BATCHES batches, in place of any other of its code. */
  warn(message: string): string {
    const code = warningCodeOf(message);
    const others = this.#state.warnings.filter((other) => warningCodeOf(other.message) !== code);
    this.#state.warnings = [...others, { message, batchesLeft: WARNING_BATCHES }];
    return message;
  }

  #countBatch(): void {
    const state = this.#state;
    if (state.beforeJump && --state.beforeJump.batchesLeft < 0) state.beforeJump = null;
    if (state.alternations && --state.alternations.batchesLeft < 0) state.alternations = null;
    if (state.leftClock && --state.leftClock.batchesLeft < 0) delete state.leftClock;
    if (state.warnings.length > 0) {
      state.warnings = state.warnings.filter((warning) => --warning.batchesLeft > 0);
    }
  }

  #noteBootId(from: string | null, to: string): string[] {
    const { bootIds } = this.#state;
    const others = bootIds.filter((id) => id !== to);
    this.#state.bootIds = (from === null ? others : [...others, from]).slice(-REMEMBERED_BOOT_IDS);
    return bootIds.includes(to) ? [this.warn(WARNINGS.bootIdsAlternate)] : [];
  }

  #noteAlternation(): string[] {
    const count = (this.#state.alternations?.count ?? 0) + 1;
    this.#state.alternations = { count, batchesLeft: WARNING_BATCHES };
    return count >= ALTERNATIONS_TO_WARN ? [this.warn(WARNINGS.clocksAlternate)] : [];
  }
}

/** Whether the earlier clock has moved on. It has not if one old batch is sent again and again. */
function goesOn(behind: SavedIdentity['behind'], newest: Time): boolean {
  return behind !== null && isBefore(behind.newest, newest);
}

/**
 * For events that are well behind the host clock. The files of `per_cpu/` are too. But each has one
 * CPU, and goes on from that CPU's last event.
 */
function isOnEarlierClock(events: readonly HostEvent[], host: HostState, behindS: number): boolean {
  const own = events.filter((event) => !armsWheelTimer(event));
  if (own.some((event) => lateAfter(host.cpus[event.cpu], event))) return true;
  return behindS >= FAR_BEHIND_S && own.some(({ cpu }) => cpu !== own[0]!.cpu);
}
