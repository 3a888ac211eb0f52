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
import { eventsOf, readerOf, sizeOf } from '../columns.ts';
import type { Batch, HostEvent } from '../events.ts';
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

function* applyEvents(state: HostState, batch: Batch): Sliced<Omit<BatchResult, 'now'>> {
  const { observation } = state;
  const counts: BatchResult['counts'] = {};
  const warnings = new Set<string>();
  let irqs = 0;
  let late = 0;
  let hasWarnedOfLate = false;
  const size = sizeOf(batch);
  const next = readerOf(batch);
  for (let i = 0; i < size; i++) {
    const event = next();
    const { type, ts } = event;
    const cpu = state.cpu(event.cpu);
    // Events have many shapes in V8, so each read of a field is slow. These two spare most of them.
    const latest = cpu.lastEventAt && !isBefore(ts, cpu.lastEventAt) ? null : lateAfter(cpu, event);
    const isArming = type === 'timer' && armsWheelTimer(event);
    if (latest) {
      late++;
      // Among the events of a CPU that is reported late, it is a timer that this armed on another.
      if (isArming && warnings.has(WARNINGS.outOfOrder)) continue;
      if (!hasWarnedOfLate) warnings.add(lateWarning(cpu.cpu, nsBetween(ts, latest)));
      hasWarnedOfLate = true;
      continue;
    }
    if (cpu.lastEventAt === null && !isArming) beginReporting(state, cpu, ts);
    const aheadNs = nsBetween(state.clock, ts);
    const isOrdinary =
      aheadNs < MIN_SILENCE_NS &&
      (aheadNs >= 0 || (aheadNs > -OUT_OF_ORDER_NS && !cpu.gaps)) &&
      observation.events > 0 &&
      !(observation.lostSince ?? cpu.loss ?? cpu.offlineAt) &&
      type !== 'lost' &&
      type !== 'resume';
    if (!isOrdinary) yield* followObservation(state, cpu, event, warnings);
    // Whether a trace gives the cancel before an expiry depends on where it is cut.
    if (type !== 'timerCancel') observation.events++;
    if (isArming) cpu.lastArmedAt = laterOf(ts, cpu.lastArmedAt ?? ts);
    else cpu.lastEventAt = ts;
    if (aheadNs > 0) state.clock = ts;
    if (type !== 'timerCancel') state.recorder.countEvent(type, ts);
    if (type === 'irq') {
      applyIrq(state, cpu, event);
      irqs++;
    } else {
      if (aheadNs >= 0 || !isOutdated(state, event)) {
        // By the event's time and not the clock, so that a CPU that is reported late keeps its timers.
        if (state.timers.hasStale(ts)) yield* state.timers.dropStale(ts);
        applyOther(state, cpu, event, ts);
      }
      counts[type] = (counts[type] ?? 0) + 1;
    }
    if (!isOrdinary || type === 'offline' || i % EVENTS_BETWEEN_PAUSES === 0) yield;
  }
  observation.counts.late += late;
  if (hasWarnedOfLate) observation.lateAt = state.clock;
  return {
    accepted: size - late,
    late,
    counts: irqs > 0 ? { irq: irqs, ...counts } : counts,
    warnings: [...warnings],
  };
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
