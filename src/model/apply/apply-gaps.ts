/**
 * What a gap does to a host. Its time is taken out of every rate, and whatever may have changed
 * unseen is forgotten. `docs/data-quality.md` lists the ways in which a gap is found.
 */
import type { HostEvent, LostEvent, ResumeEvent } from '../events.ts';
import { MIN_RUN_EVENTS, MIN_SILENCE_NS, VISITS_PER_EVENT } from '../gaps/constants.ts';
import type { Loss } from '../gaps/observation.ts';
import { type Span, addGap, newGaps, observedTime } from '../gaps/observed-time.ts';
import { isUnusual, missesTimer, withSilence } from '../gaps/silence.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { WARNINGS } from '../quality/warnings.ts';
import { type Time, addNs, isBefore, laterOf, nsBetween } from '../time.ts';

/**
 * Ends the host's silence before an event that is no `lost`. That need be called only for the first
 * event, after a `lost`, and after MIN_SILENCE_NS. Returns a warning if it finds an unreported gap.
 */
export function endSilence(state: HostState, event: HostEvent): string | undefined {
  const { observation, clock } = state;
  const { losing, startedAt } = observation;
  observation.startedAt ??= event.ts;
  observation.losing = null;
  if (!startedAt) return undefined;
  const silence = { from: losing?.since ?? clock, to: laterOf(clock, event.ts) };
  if (losing && isHostLost(state, losing.events)) {
    endHostLoss(state, { from: losing.since, to: endOfLoss({ ...losing, at: clock }, silence.to) });
    return undefined;
  }
  const silenceNs = nsBetween(silence.from, silence.to);
  if (silenceNs < MIN_SILENCE_NS || event.type === 'resume') return undefined;

  const warning = unreportedGap(state, silence, silenceNs);
  if (!warning) {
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
  addHostGap(state, silence);
  return warning;
}

/** A batch's `now` says that the host was watched until then, and that nothing happened. */
export function applyNow(state: HostState, now: Time): void {
  const { observation, clock } = state;
  const { losing } = observation;
  if (observation.startedAt && !isBefore(clock, now)) return;
  if (losing && isHostLost(state, losing.events))
    endHostLoss(state, { from: losing.since, to: clock });
  observation.losing = null;
  observation.startedAt ??= now;
  state.clock = laterOf(clock, now);
}

/**
 * Call this before the event moves any clock. The time since the host's last event is a gap for
 * certain. Whether the CPU's gap began earlier depends on whether the other CPUs report a loss too.
 */
export function applyLost(state: HostState, cpu: Cpu, { ts, count }: LostEvent): void {
  const { observation } = state;
  const { counts } = observation;
  const startedAt = (observation.startedAt ??= ts);
  const since = cpu.lastEventAt ?? startedAt;
  counts.lost = Math.min(counts.lost + (count || 1), Number.MAX_SAFE_INTEGER);
  forgetState(state, cpu);
  // A trace reports the loss of each CPU only at its next record, after the host's gap is found.
  const hostGap = observation.gaps.spans.at(-1);
  if (hostGap && isMostOf(hostGap, since, ts)) return;

  if (!observation.losing) counts.gaps++;
  const losing = (observation.losing ??= { since: laterOf(state.clock, startedAt), events: 0 });
  losing.events++;
  cpu.loss = { since: cpu.loss?.since ?? since, at: ts };
  if (isBefore(losing.since, ts)) addGap((cpu.gaps ??= newGaps()), { from: losing.since, to: ts });
}

/** A CPU that lost events by itself was not watched from its last event on. */
export function endLoss(state: HostState, cpu: Cpu, ts: Time): void {
  const { since } = cpu.loss!;
  const to = endOfLoss(cpu.loss!, ts);
  cpu.loss = null;
  addCpuGap(state, cpu, { from: isBefore(since, to) ? since : to, to });
  state.wakeups.relearnBursts();
}

/** Nothing changes while a host is suspended, so its state holds, and only the time is left out. */
export function applyResume(state: HostState, { ts, suspendedNs }: ResumeEvent): void {
  const { clock, observation } = state;
  // No event comes during a suspend, so it cannot have begun before the host's last one.
  const from = laterOf(addNs(ts, -suspendedNs), laterOf(clock, observation.startedAt ?? ts));
  if (!isBefore(from, ts)) return;
  state.timers.postpone(nsBetween(from, ts));
  for (const cpu of state.allCpus()) {
    cpu.interrupts?.markLost();
    if (cpu.sleepState) state.wakeups.dropEvidence(cpu.sleepState);
  }
  observation.counts.gaps++;
  addHostGap(state, { from, to: ts });
}

/**
 * A sender should report a loss when it is watching again, and the silence up to the next event is
 * then observed. But one whose `lost` comes early in the silence has reported the start of the gap.
 */
function endOfLoss({ since, at }: Loss, nextEventAt: Time): Time {
  return 2 * nsBetween(at, nextEventAt) < nsBetween(since, at) ? at : laterOf(at, nextEventAt);
}

/** The warning for a silence that is a gap, or undefined if the host was only idle. */
function unreportedGap(state: HostState, silence: Span, silenceNs: number): string | undefined {
  const { observation, timers } = state;
  const { gaps, longestSilence, runEvents, startedAt } = observation;
  const visits = (state.cpuCount + state.irqCount) / VISITS_PER_EVENT;
  if (runEvents < visits) return undefined;
  if (missesTimer(timers, silence)) return WARNINGS.missedTimers;
  // A host that reports the tick's timer cannot have a gap without missing that.
  if (timers.followsTick || runEvents < MIN_RUN_EVENTS + visits) return undefined;
  const runNs = nsBetween(gaps.spans.at(-1)?.to ?? startedAt!, silence.from);
  const at = observedTime(gaps, silence.from);
  return isUnusual(longestSilence, silenceNs, runNs, at) ? WARNINGS.silence : undefined;
}

/** Every CPU that reports events has reported a loss, and nothing since. */
function isHostLost({ reportingCpus }: HostState, lostEvents: number): boolean {
  // The first test bounds the work of the second.
  if (lostEvents * VISITS_PER_EVENT < reportingCpus.length) return false;
  return reportingCpus.every(({ loss, offlineAt }) => loss ?? offlineAt);
}

/** The CPUs were watched for as long as any of them was, so none has a gap of its own. */
function endHostLoss(state: HostState, span: Span): void {
  for (const cpu of state.reportingCpus) cpu.loss = null;
  addHostGap(state, span);
}

function addHostGap(state: HostState, span: Span): void {
  addGap(state.observation.gaps, span);
  state.observation.runEvents = 0;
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
  const gaps = (cpu.gaps ??= newGaps());
  addGap(gaps, span);
  const startedAt = state.observation.startedAt ?? span.from;
  cpu.interrupts?.markGap(span, startedAt, gaps);
}

function forgetState(state: HostState, cpu: Cpu): void {
  cpu.interrupts?.markLost();
  state.timers.forget(cpu.cpu);
  forgetSleep(state, cpu);
}

function forgetSleep(state: HostState, cpu: Cpu): void {
  state.brieflyAwake.delete(cpu.cpu);
  if (cpu.sleepState) state.wakeups.forget(cpu.sleepState);
}
