import { addNs, isBefore, NS_PER_MS, type Time } from '../../model/time.ts';
import type { Jiffies } from '../clocks/jiffies.ts';
import { MIN_SUSPEND_NS, Suspends, type SavedSuspends } from '../clocks/suspends.ts';
import type { TimerClock } from '../clocks/timer-clock.ts';
import type { TraceOutput } from '../output.ts';
import type { TraceRecord } from '../record.ts';

/** Records that are out of order by less than this do not begin another CPU's file. */
export const STEP_BACK_NS = 10 * NS_PER_MS;

/**
 * Emits a `resume` event for each suspend that the trace clock counts. Only a reading of the
 * monotonic clock shows a suspend, some records after its end. So the event is inserted before
 * those records' events, and the times in them are corrected.
 */
export class Resumes {
  readonly #suspends: Suspends;
  readonly #out: TraceOutput;
  readonly #clock: TimerClock;
  readonly #jiffies: Jiffies;
  /** This piece's first record after the silence, and the index of its first event. */
  #first: { cpu: number; ts: Time; index: number } | undefined;

  constructor(
    saved: SavedSuspends | undefined,
    out: TraceOutput,
    clock: TimerClock,
    jiffies: Jiffies,
  ) {
    this.#suspends = new Suspends(saved);
    this.#out = out;
    this.#clock = clock;
    this.#jiffies = jiffies;
  }

  save(): SavedSuspends {
    return this.#suspends.save();
  }

  /** Whether the records now follow a silence that may turn out to be a suspend. */
  get followsSilence(): boolean {
    return this.#suspends.silence !== null;
  }

  /** Whether `advance` needs a record that comes `stepNs` after the last. It needs very few. */
  concerns(stepNs: number): boolean {
    const isUsual = stepNs >= -STEP_BACK_NS && stepNs < MIN_SUSPEND_NS;
    return !isUsual || !this.#first || this.#suspends.hasSuspendAhead;
  }

  /** Takes a record before its handler does. `stepNs` is the time since the last, `lastTs`. */
  advance(record: TraceRecord, lastTs: Time, stepNs: number): void {
    const suspends = this.#suspends;
    const { cpu, ts } = record;
    const isBack = stepNs < -STEP_BACK_NS;
    const passedNs = isBack || suspends.hasSuspendAhead ? suspends.moveTo(ts) : 0;
    if (passedNs !== 0) {
      this.#clock.skipSuspend(ts, passedNs);
      this.#jiffies.skipSuspend(passedNs);
    }
    if (isBack || passedNs !== 0) suspends.dismissSilence();
    else if (stepNs >= MIN_SUSPEND_NS && suspends.noteSilence(lastTs, ts)) this.#first = undefined;
    this.#first ??= { cpu, ts, index: this.#out.length };
  }

  /**
   * Checks a reading for a suspend. If it shows one, this corrects all but the highres timers, and
   * returns the index of the first event after it. `isMonotonic`: the timer is always on that clock.
   */
  check(record: TraceRecord, now: Time, isMonotonic: boolean): number | undefined {
    const { silence } = this.#suspends;
    const first = this.#first;
    if (!silence || !first) return undefined;
    const suspendedNs = this.#clock.lagNs(record.ts, now);
    if (!this.#suspends.confirm(suspendedNs, !this.#clock.hasMonotonicReading)) {
      if (isMonotonic) this.#suspends.dismissSilence();
      return undefined;
    }
    this.#clock.skipSuspend(record.ts, suspendedNs);
    const wheelRightFrom = this.#jiffies.skipSuspend(suspendedNs, silence.to);
    for (let index = first.index; index < this.#out.length; index++) {
      const event = this.#out.at(index);
      if (event?.type === 'timer' && event.kind !== 'highres') {
        if (wheelRightFrom && !isBefore(event.ts, wheelRightFrom)) continue;
        event.expires = addNs(event.expires, suspendedNs);
      } else if ((event?.type === 'idle' || event?.type === 'pull') && event.nextGlobal) {
        event.nextGlobal = addNs(event.nextGlobal, suspendedNs);
      }
    }
    this.#out.insert(first.index, { type: 'resume', cpu: first.cpu, ts: first.ts, suspendedNs });
    return first.index;
  }

  /** The monotonic clock has a new offset that no suspend explains. */
  forget(): void {
    this.#suspends.forget();
  }
}
