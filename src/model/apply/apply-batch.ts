/** Puts a batch in order, applies what is not late, and says what became of it. */
import type { BatchResult } from '../answers.ts';
import type { Sliced } from '../sliced.ts';
import { applyColumns } from './apply-columns.ts';
import { applyIrq, applyOther, noteRunning } from './apply-event.ts';
import {
  applyLost,
  applyNow,
  applyResume,
  beginReporting,
  endLoss,
  endSilence,
  followHostGaps,
} from './apply-gaps.ts';
import { endBriefWakeups } from './apply-sleeps.ts';
import { armsWheelTimer, isOutdated, lateAfter } from './late.ts';
import { countsOf, eventsOf, readerOf, sizeOf } from '../columns.ts';
import type { Batch, EventType, HostEvent } from '../events.ts';
import { MAX_KEPT_TIMERS, MIN_SILENCE_NS, OUT_OF_ORDER_NS } from '../gaps/constants.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { RACE_NS } from '../quality/constants.ts';
import { WARNINGS, behindClockWarning, lateWarning } from '../quality/warnings.ts';
import { type Time, formatTime, isBefore, laterOf, nsBetween } from '../time.ts';

/** Most events take a few microseconds. After one that may visit every CPU or timer, it can always pause. */
const EVENTS_BETWEEN_PAUSES = 64;

export function* applyBatch(state: HostState, batch: Batch): Sliced<BatchResult> {
  const { clock } = state;
  const irq = sizeOf(batch);
  const result: Omit<BatchResult, 'now'> =
    batch.irqs && batch.events.length === 0 && (yield* applyColumns(state, batch.irqs))
      ? { accepted: irq, late: 0, counts: { irq }, warnings: [] }
      : yield* applyEvents(state, batch);
  if (state.clock === clock && result.accepted > 0)
    result.warnings.push(...clockWarning(batch, clock));
  if (batch.now) applyNow(state, batch.now);
  endBriefWakeups(state, state.clock);
  // A CPU that is reported late still needs its timers for its next batch.
  const isLateCpu = state.clock === clock && result.warnings.includes(WARNINGS.outOfOrder);
  if (!isLateCpu || state.timers.pending.size > MAX_KEPT_TIMERS)
    yield* state.timers.dropStale(state.clock);
  return { now: formatTime(state.clock), ...result };
}

/** What has become of a batch's events so far. */
class Outcome {
  /** The events that have been read. */
  taken = 0;
  late = 0;
  hasWarnedOfLate = false;
  readonly counts: BatchResult['counts'];
  readonly warnings = new Set<string>();

  /** All count as accepted, until one is found to be late. */
  constructor(batch: Batch) {
    this.counts = countsOf(batch);
  }
}

function* applyEvents(state: HostState, batch: Batch): Sliced<Omit<BatchResult, 'now'>> {
  const size = sizeOf(batch);
  const next = readerOf(batch);
  const outcome = new Outcome(batch);
  while (outcome.taken < size) {
    const end = Math.min(size, outcome.taken + EVENTS_BETWEEN_PAUSES);
    const unusual = applyOrdinary(state, next, end, outcome);
    if (unusual) yield* applyAny(state, unusual, outcome);
    yield;
  }
  const { late, counts, warnings } = outcome;
  state.observation.counts.late += late;
  if (outcome.hasWarnedOfLate) state.observation.lateAt = state.clock;
  return { accepted: size - late, late, counts, warnings: [...warnings] };
}

/**
 * Applies events up to number `end`, and stops at one that needs `applyAny`, which it returns. Almost
 * all events go this way. It is no generator, since V8 optimises a plain loop better.
 */
function applyOrdinary(
  state: HostState,
  next: () => HostEvent,
  end: number,
  outcome: Outcome,
): HostEvent | null {
  while (outcome.taken < end) {
    const event = next();
    outcome.taken++;
    const { type, ts } = event;
    const cpu = state.cpu(event.cpu);
    const { lastEventAt } = cpu;
    const aheadNs = nsBetween(state.clock, ts);
    if (lastEventAt === null || isBefore(ts, lastEventAt) || aheadNs < 0) return event;
    if (!isWatchedAsUsual(state, cpu, type, aheadNs) || type === 'offline') return event;
    if (type !== 'irq' && state.timers.hasStale(ts)) return event;
    noteEvent(state, cpu, event, type, ts, aheadNs);
    if (type === 'irq') applyIrq(state, cpu, event);
    else applyOther(state, cpu, event, ts);
  }
  return null;
}

function* applyAny(state: HostState, event: HostEvent, outcome: Outcome): Sliced<void> {
  const { type, ts } = event;
  const { warnings } = outcome;
  const cpu = state.cpu(event.cpu);
  const latest = lateAfter(cpu, event);
  const isArming = armsWheelTimer(event);
  if (latest) {
    outcome.late++;
    if (--outcome.counts[type]! === 0) delete outcome.counts[type];
    // Among the events of a CPU that is reported late, it is a timer that this armed on another.
    if (isArming && warnings.has(WARNINGS.outOfOrder)) return;
    if (!outcome.hasWarnedOfLate) warnings.add(lateWarning(cpu.cpu, nsBetween(ts, latest)));
    outcome.hasWarnedOfLate = true;
    return;
  }
  if (cpu.lastEventAt === null && !isArming) beginReporting(state, cpu, ts);
  const aheadNs = nsBetween(state.clock, ts);
  if (!isWatchedAsUsual(state, cpu, type, aheadNs)) {
    yield* followObservation(state, cpu, event, warnings);
  }
  noteEvent(state, cpu, event, type, ts, aheadNs);
  if (type === 'irq') return applyIrq(state, cpu, event);
  if (aheadNs < 0 && isOutdated(state, event)) return;
  // By the event's time and not the clock, so that a CPU that is reported late keeps its timers.
  if (state.timers.hasStale(ts)) yield* state.timers.dropStale(ts);
  applyOther(state, cpu, event, ts);
}

/** Whether an event that is `aheadNs` after the host clock can neither begin nor end a gap. */
function isWatchedAsUsual(
  { observation }: HostState,
  cpu: Cpu,
  type: EventType,
  aheadNs: number,
): boolean {
  return (
    aheadNs < MIN_SILENCE_NS &&
    (aheadNs >= 0 || (aheadNs > -OUT_OF_ORDER_NS && !cpu.gaps)) &&
    observation.events > 0 &&
    (observation.lostSince ?? cpu.loss ?? cpu.offlineAt) === null &&
    type !== 'lost' &&
    type !== 'resume'
  );
}

/** Counts an event, and moves the clocks. Rows of JSON have many shapes in V8, so its fields are read only once. */
function noteEvent(
  state: HostState,
  cpu: Cpu,
  event: HostEvent,
  type: EventType,
  ts: Time,
  aheadNs: number,
): void {
  if (type === 'timer' && armsWheelTimer(event)) {
    cpu.lastArmedAt = laterOf(ts, cpu.lastArmedAt ?? ts);
  } else {
    cpu.lastEventAt = ts;
  }
  if (aheadNs > 0) state.clock = ts;
  // Whether a trace gives the cancel before an expiry depends on where it is cut.
  if (type === 'timerCancel') return;
  state.observation.events++;
  state.recorder.countEvent(type, ts);
}

/** What an event shows of when its CPU was watched and running. It has not moved any clock yet. */
function* followObservation(
  state: HostState,
  cpu: Cpu,
  event: HostEvent,
  warnings: Set<string>,
): Sliced<void> {
  const { observation, clock } = state;
  const { ts } = event;
  if (observation.startedAt && isBefore(ts, observation.startedAt)) observation.startedAt = ts;
  if (event.type === 'lost') return applyLost(state, cpu, event);
  if (isBefore(ts, clock) && !armsWheelTimer(event)) followHostGaps(state, cpu, ts);
  const warning = yield* endSilence(state, event);
  if (warning) warnings.add(warning);
  const ignored = event.type === 'resume' && (yield* applyResume(state, event));
  if (ignored) warnings.add(ignored);
  if (cpu.loss && !armsWheelTimer(event)) endLoss(state, cpu, ts);
  if (cpu.offlineAt) noteRunning(state, cpu, event);
  // Interrupts alone involve no other CPU, so their order does not matter.
  if (cpu.sleepState && nsBetween(ts, clock) >= OUT_OF_ORDER_NS) {
    observation.outOfOrderAt = clock;
    warnings.add(WARNINGS.outOfOrder);
  }
}

/** One time from another clock can put the host clock so far ahead that queries expect nothing. */
function clockWarning(batch: Batch, clock: Time): string[] {
  const behindNs = eventsOf(batch).reduce(
    (least, { ts }) => Math.min(least, nsBetween(ts, clock)),
    Infinity,
  );
  return behindNs > RACE_NS ? [behindClockWarning(behindNs)] : [];
}
