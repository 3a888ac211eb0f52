import { addNs, isBefore, NS_PER_MS, NS_PER_S, nsBetween, type Time } from '../../model/time.ts';

/** Two successive records, with a long time between them. */
export interface Silence {
  from: Time;
  to: Time;
}

export interface SavedSuspends {
  silence: Silence | null;
  /** The latest suspends, oldest first. `at` is the middle of the silence. */
  found: { at: Time; ns: number }[];
  /** How many of those lie before the last record. */
  passed: number;
}

/** A shorter lag is more likely that of a virtual CPU that was held up while it logged. */
export const MIN_SUSPEND_NS = 250 * NS_PER_MS;
/** How much longer than its silence a suspend can seem, since a reading is logged late. */
const MAX_DELAY_NS = 10 * NS_PER_MS;
/** Besides the suspend, a silence holds the time for which every CPU was merely asleep. */
const MAX_ASLEEP_NS = 5 * NS_PER_S;
/** Within this time after a resume, some timer on the monotonic clock is sure to expire. */
const REVEALED_WITHIN_NS = 10 * NS_PER_S;
const MAX_FOUND = 8;

/**
 * Finds the suspends that the trace clock counts, as `boot` does. The monotonic clock stops during
 * one, so the trace falls silent, and that clock then lags by about the length of the silence.
 *
 * A file that comes CPU by CPU passes each suspend once for every CPU, so those that have been
 * found are remembered.
 */
export class Suspends {
  readonly #state: SavedSuspends;

  constructor(saved: SavedSuspends = { silence: null, found: [], passed: 0 }) {
    this.#state = saved;
  }

  save(): SavedSuspends {
    return this.#state;
  }

  /** The silence that may yet turn out to be a suspend. */
  get silence(): Silence | null {
    return this.#state.silence;
  }

  /** Whether the trace has stepped back to before a suspend, which it will pass again. */
  get hasSuspendAhead(): boolean {
    return this.#state.passed < this.#state.found.length;
  }

  /** Returns whether this silence takes the place of the one before. */
  noteSilence(from: Time, to: Time): boolean {
    const known = this.silence;
    const isKept =
      known !== null &&
      nsBetween(known.from, known.to) > nsBetween(from, to) &&
      nsBetween(known.to, to) < REVEALED_WITHIN_NS;
    if (!isKept) this.#state.silence = { from, to };
    return !isKept;
  }

  dismissSilence(): void {
    this.#state.silence = null;
  }

  /**
   * Whether a lag of the monotonic clock shows the silence to be a suspend, which is then noted.
   * A lag behind an offset that was only assumed has to fit more closely.
   */
  confirm(lagNs: number, isAssumed: boolean): boolean {
    const state = this.#state;
    if (!state.silence || lagNs < MIN_SUSPEND_NS || !Number.isSafeInteger(lagNs)) return false;
    const { from, to } = state.silence;
    const silenceNs = nsBetween(from, to);
    const maxSilenceNs = 2 * lagNs + (isAssumed ? 0 : MAX_ASLEEP_NS);
    if (lagNs > silenceNs + MAX_DELAY_NS || silenceNs > maxSilenceNs) return false;
    state.found.splice(state.passed++, 0, {
      at: addNs(from, Math.round(silenceNs / 2)),
      ns: lagNs,
    });
    if (state.found.length > MAX_FOUND) {
      state.found.shift();
      state.passed -= 1;
    }
    state.silence = null;
    return true;
  }

  /** The length of the known suspends between the last record and `ts`. Negative going back. */
  moveTo(ts: Time): number {
    const state = this.#state;
    const { found } = state;
    let ns = 0;
    while (state.passed > 0 && isBefore(ts, found[state.passed - 1]!.at)) {
      ns -= found[--state.passed]!.ns;
    }
    while (this.hasSuspendAhead && !isBefore(ts, found[state.passed]!.at)) {
      ns += found[state.passed++]!.ns;
    }
    return ns;
  }

  /** The offset has changed for another reason, such as a reboot, so these no longer apply. */
  forget(): void {
    Object.assign(this.#state, { silence: null, found: [], passed: 0 });
  }
}
