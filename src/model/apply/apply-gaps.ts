/**
 * What a gap does to a host. Its time is taken out of every rate, and whatever may have changed
 * unseen is forgotten. `docs/data-quality.md` lists the ways in which a gap is found.
 */
import type { HostEvent, LostEvent, ResumeEvent } from '../events.ts';
import {
  MIN_PRESUMED_GAP_NS,
  MIN_SILENCE_NS,
  VISITS_PER_CPU,
  VISITS_PER_TIMER,
} from '../gaps/constants.ts';
import { withTotalsUpTo } from '../gaps/gap-totals.ts';
import { type Loss, type Observation, canVisit } from '../gaps/observation.ts';
import {
  type Span,
  addGap,
  endGapsAt,
  lastGapEnd,
  newGaps,
  observedTime,
} from '../gaps/observed-time.ts';
import { endsAtTimer, isUnusual, missesTimer, withSilence } from '../gaps/silence.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { cutAtGap } from '../next-wakeup/cut-sleeps.ts';
import { plainCopy } from '../plain-copy.ts';
import { WARNINGS } from '../quality/warnings.ts';
import type { Sliced } from '../sliced.ts';
import { TIME_ZERO, type Time, addNs, isBefore, laterOf, nsBetween } from '../time.ts';
import { isSameExpiry } from '../timers/expiry.ts';
import { isBusy } from '../wakeups/busy.ts';
import { meanAgeNs } from '../wakeups/hazard.ts';

/** Call this before a CPU's first event, at `ts`. It has had the host's gaps up to then. */
export function beginReporting(state: HostState, cpu: Cpu, ts: Time): void {
  const { gaps } = state.observation;
  state.reportingCpus.push(cpu);
  cpu.firstEventAt = ts;
  if (gaps.spans.length === 0 || isBefore(ts, gaps.listedFrom ?? ts)) return;
  cpu.gaps = plainCopy(gaps);
  endGapsAt(cpu.gaps, ts);
}

/**
 * For an event from before the host clock. The host's gaps were found from the CPUs that came first,
 * and this one has only those in which it has no event.
 */
export function followHostGaps(state: HostState, cpu: Cpu, ts: Time): void {
  const end = lastGapEnd(cpu.gaps);
  if (cpu.gaps && end && isBefore(ts, end)) {
    endGapsAt(cpu.gaps, ts);
    return countInterrupts(state, cpu, { from: ts, to: ts });
  }
  const silentFrom = laterOf(cpu.lastEventAt ?? ts, end ?? TIME_ZERO);
  for (const gap of state.observation.gaps.spans) {
    // The CPU that showed the gap may have been quiet for a while before it, or after it.
    const from = laterOf(gap.from, silentFrom);
    const to = isBefore(ts, gap.to) ? ts : gap.to;
    if (!isBefore(from, to) || 2 * nsBetween(from, to) < nsBetween(gap.from, gap.to)) continue;
    forgetSleep(state, cpu);
    addCpuGap(state, cpu, { from, to });
  }
}

/**
 * Decides whether the host's silence up to `event`, which is no `lost`, was a gap. Returns a warning
 * if it was one that nobody reported. It does nothing for a silence under MIN_SILENCE_NS that has
 * no `lost` in it, so the hot path skips it then.
 */
export function* endSilence(state: HostState, event: HostEvent): Sliced<string | undefined> {
  const { observation, clock } = state;
  const { lostSince, startedAt } = observation;
  observation.startedAt ??= event.ts;
  observation.lostSince = null;
  if (!startedAt) return undefined;
  const silence = { from: lostSince ?? clock, to: laterOf(clock, event.ts) };
  if (lostSince && isHostLost(state)) {
    const to = endOfHostLoss(observation, { since: lostSince, at: clock }, silence.to);
    endHostLoss(state, { from: lostSince, to });
    return undefined;
  }
  const silenceNs = nsBetween(silence.from, silence.to);
  if (silenceNs < MIN_SILENCE_NS || event.type === 'resume') return undefined;

  const warning = yield* unreportedGap(state, silence);
  if (!warning || !canVisitHost(state)) {
    const at = observedTime(observation.gaps, silence.to);
    observation.longestSilence = withSilence(observation.longestSilence, silenceNs, at);
    return undefined;
  }
  for (const cpu of state.allCpus()) {
    // A presumed gap may have been only a pause, in which no timer changed and no interrupt came.
    if (warning === WARNINGS.missedTimers) forgetState(state, cpu);
    else forgetSleep(state, cpu);
  }
  observation.counts.gaps++;
  observation.faultAt = silence.to;
  addHostGap(state, silence);
  return warning;
}

/** A batch's `now` says that the host was watched until then, and that nothing happened. */
export function applyNow(state: HostState, now: Time): void {
  const { observation, clock } = state;
  const { lostSince } = observation;
  if (!isBefore(now, clock)) observation.nowAt = now;
  if (observation.startedAt && !isBefore(clock, now)) return;
  if (lostSince && isHostLost(state)) endHostLoss(state, { from: lostSince, to: clock });
  observation.lostSince = null;
  observation.startedAt ??= now;
  state.clock = laterOf(clock, now);
}

/**
 * Call this before the event moves any clock. The time since the host's last event is a gap for
 * certain. Whether the CPU's gap began earlier depends on whether the other CPUs report a loss too.
 */
export function applyLost(state: HostState, cpu: Cpu, { ts, count, sampled }: LostEvent): void {
  const { observation } = state;
  const { counts, lostSince: earlier, faultAt } = observation;
  const startedAt = (observation.startedAt ??= ts);
  const lostSince = earlier ?? laterOf(state.clock, startedAt);
  if (count || !sampled) {
    counts.lost = Math.min(counts.lost + (count || 1), Number.MAX_SAFE_INTEGER);
    observation.faultAt = laterOf(ts, lostSince);
  }
  if (sampled && !isBefore(ts, lostSince))
    return beginWindow(state, cpu, { from: lostSince, to: ts });

  const since = cpu.lastEventAt ?? startedAt;
  // A `now` has said that the CPU was watched until then. A busy one need not have had any event.
  const isAfterNow = isSameExpiry(observation.nowAt ?? null, lostSince) && isBefore(lostSince, ts);
  forgetState(state, cpu, isAfterNow || isBusy(state, cpu) ? lostSince : undefined);
  // A trace reports the loss of each CPU only at its next record, after the host's gap is found.
  const hostGap = observation.gaps.spans.at(-1);
  if (hostGap && isMostOf(hostGap, since, ts)) return;

  if (!sampled && (!earlier || isBefore(faultAt ?? TIME_ZERO, earlier))) counts.gaps++;
  observation.lostSince = lostSince;
  const watchedTo = isAfterNow ? lostSince : watchedUntil(cpu, since, ts);
  cpu.loss = { since: cpu.loss?.since ?? watchedTo, at: ts };
  if (isBefore(lostSince, ts)) addGap((cpu.gaps ??= newGaps()), { from: lostSince, to: ts });
}

/**
 * A sender that samples stops and starts all CPUs at once, so both ends of the gap are known. If the host
 * has been silent, that holds too for a CPU that it leaves out, such as one that went offline meanwhile.
 */
function beginWindow(state: HostState, cpu: Cpu, gap: Span): void {
  const { observation, reportingCpus } = state;
  const isWholeHost =
    !observation.lostSince &&
    nsBetween(gap.from, gap.to) >= MIN_SILENCE_NS &&
    canVisit(observation, reportingCpus.length);
  observation.lostSince = gap.from;
  observation.sampledAt = gap.to;
  for (const each of isWholeHost ? reportingCpus : [cpu]) {
    const { loss } = each;
    if (loss && isSameExpiry(loss.at, gap.to)) continue;
    // It lost events late in the window before, and has had none since.
    if (loss) addCpuGap(state, each, { from: loss.since, to: loss.at });
    forgetState(state, each, gap.from);
    each.loss = { since: gap.from, at: gap.to };
    if (isBefore(gap.from, gap.to)) addGap((each.gaps ??= newGaps()), gap);
  }
}

/** For a CPU's first interrupt. Its rate is over all the time that the CPU has been watched. */
export function beginInterrupts(state: HostState, cpu: Cpu): void {
  const gap = cpu.gaps?.spans.at(-1);
  if (gap) countInterrupts(state, cpu, gap);
}

/** Closes the gap of a CPU that lost events while others were watched. `ts` is its next event. */
export function endLoss(state: HostState, cpu: Cpu, ts: Time): void {
  const { since } = cpu.loss!;
  const to = endOfLoss(cpu.loss!, ts);
  cpu.loss = null;
  addCpuGap(state, cpu, { from: isBefore(since, to) ? since : to, to });
  state.wakeups.relearnBursts();
}

/**
 * Nothing changes while a host is suspended, so its state holds, and only the time is left out.
 * Returns a warning if that would take more work than the host's events allow.
 */
export function* applyResume(
  state: HostState,
  { ts, suspendedNs }: ResumeEvent,
): Sliced<string | undefined> {
  const { clock, observation } = state;
  // No event comes during a suspend, so it cannot have begun before the host's last one.
  const from = laterOf(addNs(ts, -suspendedNs), laterOf(clock, observation.startedAt ?? ts));
  yield* state.timers.dropStale(clock);
  if (!isBefore(from, ts)) return undefined;
  if (!canVisitHost(state, state.timers.pending.size)) return WARNINGS.resumeIgnored;
  yield* state.timers.postpone(nsBetween(from, ts));
  for (const cpu of state.allCpus()) {
    state.touch(cpu);
    cpu.interrupts?.markLost();
    state.recorder.gap(cpu);
    if (cpu.sleepState) state.wakeups.dropEvidence(cpu.sleepState);
  }
  observation.counts.gaps++;
  observation.faultAt = ts;
  addHostGap(state, { from, to: ts });
  return undefined;
}

/**
 * When a CPU's loss began, between its last event and the report. It was probably watched for a while
 * after that event, and leaving out that much of its sleep would raise a quiet CPU's rate.
 */
function watchedUntil({ sleepState }: Cpu, lastEventAt: Time, lostAt: Time): Time {
  const ageNs = sleepState ? meanAgeNs(sleepState.hazard) : 0;
  return addNs(lastEventAt, Math.floor(Math.min(ageNs, nsBetween(lastEventAt, lostAt) / 2)));
}

/**
 * A sender should report a loss when it is watching again, and the silence up to the next event is
 * then observed. But one whose `lost` comes early in the silence has reported the start of the gap.
 */
function endOfLoss({ since, at }: Loss, nextEventAt: Time): Time {
  return 2 * nsBetween(at, nextEventAt) < nsBetween(since, at) ? at : laterOf(at, nextEventAt);
}

/** A sender that marks its windows, or ends each with `now`, is taken at its word about a short silence. */
function endOfHostLoss({ sampledAt, nowAt }: Observation, loss: Loss, nextEventAt: Time): Time {
  const { since, at } = loss;
  if (sampledAt && !isBefore(sampledAt, since)) return at;
  const isAfterNow = isSameExpiry(nowAt ?? null, since) && isBefore(since, at);
  const isShort = nsBetween(at, nextEventAt) < MIN_PRESUMED_GAP_NS;
  return isAfterNow && isShort ? at : endOfLoss(loss, nextEventAt);
}

/** The warning for a silence that is a gap, or undefined if the host was only idle. */
function* unreportedGap(state: HostState, silence: Span): Sliced<string | undefined> {
  const { observation, timers } = state;
  // Interrupts drop no timers, and those that are long gone would use up the search.
  yield* timers.dropStale(state.clock);
  if (missesTimer(timers, silence)) return WARNINGS.missedTimers;
  // A host that reports the tick's timer cannot have a gap without missing that.
  if (timers.followsTick || !isUnusual(observation, silence)) return undefined;
  return endsAtTimer(timers, silence) ? undefined : WARNINGS.silence;
}

function canVisitHost({ observation, cpuCount, irqCount }: HostState, timers = 0): boolean {
  return canVisit(observation, irqCount + VISITS_PER_CPU * cpuCount + VISITS_PER_TIMER * timers);
}

/** Every CPU that reports events has reported a loss, and nothing since. */
function isHostLost(state: HostState): boolean {
  const { observation, reportingCpus } = state;
  if (!canVisit(observation, reportingCpus.length)) return false;
  return reportingCpus.every(({ loss, offlineAt }) => loss ?? offlineAt) && canVisitHost(state);
}

/** The CPUs were watched for as long as any of them was, so none has a gap of its own. */
function endHostLoss(state: HostState, span: Span): void {
  for (const cpu of state.reportingCpus) cpu.loss = null;
  addHostGap(state, span);
}

function addHostGap(state: HostState, span: Span): void {
  const { observation } = state;
  addGap(observation.gaps, span);
  observation.gapTotals = withTotalsUpTo(observation.gapTotals, observation.gaps, span.to);
  observation.awaitsSleep = true;
  observation.eventsAtGap = observation.events;
  for (const cpu of state.reportingCpus) {
    if (cpu.loss && isMostOf(span, cpu.loss.since, span.to)) cpu.loss = null;
    addCpuGap(state, cpu, span);
  }
}

/** Whether the host's gap is most of a CPU's silence, and so is the loss that the CPU reports. */
function isMostOf({ from, to }: Span, silentFrom: Time, silentTo: Time): boolean {
  const isWithin = !isBefore(from, silentFrom) && !isBefore(silentTo, to);
  return isWithin && 2 * nsBetween(from, to) >= nsBetween(silentFrom, silentTo);
}

function addCpuGap(state: HostState, cpu: Cpu, span: Span): void {
  state.touch(cpu);
  addGap((cpu.gaps ??= newGaps()), span);
  countInterrupts(state, cpu, span);
}

function countInterrupts({ observation }: HostState, { interrupts, gaps }: Cpu, gap: Span): void {
  if (!interrupts || !gaps || !canVisit(observation, interrupts.size)) return;
  interrupts.markGap(gap, observation.startedAt ?? gap.from, gaps);
}

function forgetState(state: HostState, cpu: Cpu, watchedTo?: Time): void {
  cpu.interrupts?.markLost();
  state.timers.forget(cpu.cpu);
  forgetSleep(state, cpu, watchedTo);
}

/** The CPU's state is counted up to `watchedTo`, if it is known to have held past its last event. */
function forgetSleep(state: HostState, cpu: Cpu, watchedTo?: Time): void {
  state.touch(cpu);
  if (cpu.offlineAt) watchedTo = undefined;
  state.recorder.gap(cpu, watchedTo);
  const until = watchedTo ?? (isBusy(state, cpu) ? state.clock : cpu.lastEventAt);
  if (until) cutAtGap(state, cpu, until);
  state.brieflyAwake.delete(cpu.cpu);
  if (cpu.sleepState) state.wakeups.forget(cpu.sleepState);
}
