/**
 * Tells whether a batch continues the host's stream, or is on another clock or from another machine.
 *
 * | what comes                                        | is taken as                | and so                  |
 * | ------------------------------------------------- | -------------------------- | ----------------------- |
 * | a few dates among times since boot                | stamped by the wrong clock | they are left out       |
 * | a batch a day ahead, and then the old clock again | a mistake                  | the jump is undone      |
 * | three batches in a row on an earlier clock        | a reboot                   | the host starts afresh  |
 * | two clocks or two boot ids by turns               | two machines               | it only warns           |
 *
 * No batch is refused for any of these.
 */
import type { WarningCode } from '../answers.ts';
import { armsWheelTimer, lateAfter } from '../apply/late.ts';
import { eventsOf, sizeOf } from '../columns.ts';
import type { Batch, HostEvent } from '../events.ts';
import type { HostState, SavedState } from '../host-state.ts';
import { NS_PER_S, TIME_ZERO, type Time, isBefore, laterOf } from '../time.ts';
import {
  ALTERNATIONS_TO_WARN,
  BATCHES_TO_RESTART,
  BATCHES_TO_TRUST_JUMP,
  FAR_BEHIND_S,
  FIRST_DATE_S,
  JUMP_S,
  LAST_DATE_S,
  MAX_UPTIME_S,
  RACE_S,
  REMEMBERED_BOOT_IDS,
  WARNING_BATCHES,
} from './constants.ts';
import { WARNINGS, warningCodeOf } from './warnings.ts';

/** What a batch does to the host's stream of events. */
export type Continuity =
  /** It goes on from the host clock. */
  | { kind: 'continues' }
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
  warnings: { message: string; batchesLeft: number }[];
}

/** The earliest and the latest of a batch's times, in whole seconds. */
interface Seconds {
  oldestS: number;
  newestS: number;
}

export class Identity {
  readonly #state: SavedIdentity;

  constructor(saved?: SavedIdentity) {
    const fresh = { bootIds: [], behind: null, beforeJump: null, alternations: null, warnings: [] };
    this.#state = structuredClone(saved) ?? fresh;
  }

  save(): SavedIdentity {
    return structuredClone(this.#state);
  }

  /** The state that is kept in case a jump has to be undone. */
  get beforeJump(): SavedState | undefined {
    return this.#state.beforeJump?.state;
  }

  get warnings(): { code: WarningCode; message: string }[] {
    return this.#state.warnings.map(({ message }) => ({ code: warningCodeOf(message)!, message }));
  }

  /** For a batch with no new `bootId`, whose times are `seconds`. It changes nothing. */
  continuityOf(batch: Batch, { oldestS, newestS }: Seconds, host: HostState): Continuity {
    const { beforeJump, behind } = this.#state;
    const clockS = host.clock.s;
    if (!host.observation.startedAt || oldestS > newestS) return { kind: 'continues' };
    if (oldestS - clockS >= JUMP_S) return { kind: 'jumps' };
    if (clockS - newestS <= RACE_S) return { kind: 'continues' };
    if (beforeJump) {
      const afterS = newestS - beforeJump.state.clock.s;
      if (afterS >= -RACE_S && afterS < clockS - newestS) {
        return { kind: 'returns', to: beforeJump.state };
      }
    }
    const events = eventsOf(batch);
    if (!isOnEarlierClock(events, host, clockS - newestS)) return { kind: 'continues' };
    const newest = events.reduce((time, { ts }) => laterOf(time, ts), batch.now ?? TIME_ZERO);
    const inARow = goesOn(behind, newest) ? behind!.inARow + 1 : 1;
    return { kind: inARow >= BATCHES_TO_RESTART ? 'restarts' : 'behind', newest };
  }

  /** Takes note of a batch, before it is applied to `host`. Returns the warnings for its receipt. */
  note(continuity: Continuity, host: HostState, bootIds: { from: string | null; to?: string }) {
    const state = this.#state;
    const { behind } = state;
    this.#countBatch();
    if (behind && continuity.kind !== 'behind') state.behind = { ...behind, inARow: 0 };
    switch (continuity.kind) {
      case 'continues':
        return [];
      case 'reboots':
        state.behind = state.beforeJump = null;
        return this.#noteBootId(bootIds.from, bootIds.to!);
      case 'jumps':
        state.beforeJump ??= { state: host.save(), batchesLeft: BATCHES_TO_TRUST_JUMP };
        return [WARNINGS.jump];
      case 'returns':
        state.beforeJump = null;
        return [this.warn(WARNINGS.jumpUndone), ...this.#noteAlternation()];
      case 'restarts':
        state.behind = state.beforeJump = null;
        return [this.warn(WARNINGS.restart)];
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

/** The oldest is after the newest if the batch has no time at all. Columns count by their two ends. */
export function secondsOf({ events, irqs, now }: Batch): Seconds {
  let oldestS = now?.s ?? Infinity;
  let newestS = now?.s ?? -Infinity;
  for (const { ts } of events) {
    if (ts.s < oldestS) oldestS = ts.s;
    if (ts.s > newestS) newestS = ts.s;
  }
  for (const offsetNs of irqs?.offsetNs.length ? [irqs.offsetNs[0]!, irqs.offsetNs.at(-1)!] : []) {
    const s = irqs!.base.s + Math.floor((irqs!.base.ns + offsetNs) / NS_PER_S);
    oldestS = Math.min(oldestS, s);
    newestS = Math.max(newestS, s);
  }
  return { oldestS, newestS };
}

/**
 * A batch that mixes dates with times since boot, less the dates. Null if it does not mix them, or
 * if it is the dates that fit: the host's clock is a date, or it has none and they are the majority.
 */
export function withoutDates(batch: Batch, seconds: Seconds, host: HostState): Batch | null {
  const isDate = ({ s }: Time) => s >= FIRST_DATE_S && s <= LAST_DATE_S;
  if (seconds.oldestS > MAX_UPTIME_S || seconds.newestS < FIRST_DATE_S) return null;
  const clock = host.observation.startedAt && host.clock;
  if (clock && clock.s > MAX_UPTIME_S) return null;
  const events = eventsOf(batch).filter(({ ts }) => !isDate(ts));
  const now = batch.now && isDate(batch.now) ? undefined : batch.now;
  const dates = sizeOf(batch) - events.length;
  if (dates === 0 && now === batch.now) return null;
  return clock || dates < events.length ? { ...batch, now, events, irqs: undefined } : null;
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
  if (events.length === 0 || behindS >= JUMP_S) return true;
  if (own.some((event) => lateAfter(host.cpus[event.cpu], event))) return true;
  return behindS >= FAR_BEHIND_S && own.some(({ cpu }) => cpu !== own[0]!.cpu);
}
