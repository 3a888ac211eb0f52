/** The text of every warning about a host's data. Receipts and `quality.warnings` share them. */
import { WARNING_CODES, type WarningCode } from '../answers.ts';
import { NS_PER_MS, NS_PER_S } from '../time.ts';
import { RACE_NS } from './constants.ts';

/** A warning's first words tell its code. */
const OPENINGS: Record<WarningCode, string> = {
  gaps: 'The host was not watched all the time',
  late: 'Late events were left out',
  out_of_order: 'The CPUs were reported out of time order',
  clock_change: "The host's clock changed",
  shared_name: 'Two machines seem to report under this name',
  sampled: 'The host is sampled',
};

export function warningCodeOf(message: string): WarningCode | undefined {
  return WARNING_CODES.find((code) => message.startsWith(OPENINGS[code]));
}

export const WARNINGS = {
  silence:
    `${OPENINGS.gaps}: it reported nothing for far longer than it usually does, so that time is ` +
    'left out of its rates. If it was only idle, they are too high: record its timers too, or send `now` in an empty batch while it is.',
  missedTimers:
    `${OPENINGS.gaps}: it reported nothing while timers were due, so that time is left out of ` +
    'its rates, and its timers are unknown until they are armed again.',
  resumeIgnored:
    `${OPENINGS.gaps}, and a resume event was ignored: the host has too many timers for so many ` +
    'suspends. Its timers are too early and its rates too low. Send `lost` for every CPU instead.',
  outOfOrder:
    `${OPENINGS.out_of_order}, as when the files of per_cpu/ are posted one after another. Rates ` +
    'are then approximate, and causes that involve two CPUs may be wrong. `wakecast send` merges such text files.',
  wallClock:
    `${OPENINGS.clock_change} within one batch. The times that look like dates were left out: ` +
    'stamp every event, and `now`, on one clock.',
  jump:
    `${OPENINGS.clock_change}: it jumped ahead by more than a day. If it is back on the earlier ` +
    'clock within five batches, the jump is undone.',
  jumpUndone:
    `${OPENINGS.clock_change} back after a jump, so the batches on the other clock were undone. ` +
    'Stamp every event, and `now`, on one clock.',
  restart:
    `${OPENINGS.clock_change}: it went back and has stayed there, so the host starts afresh as ` +
    'after a reboot. Send a bootId, and a reboot is recognised at once.',
  bootIdsAlternate:
    `${OPENINGS.shared_name}: an earlier bootId has come back, and each change clears what was ` +
    'learned. Give each machine a name of its own.',
  clocksAlternate:
    `${OPENINGS.shared_name}: its batches alternate between two clocks, so those of one are ` +
    'lost. Give each machine a name of its own, and each sender one clock.',
} as const;

export function gapsWarning(observedShare: number): string {
  // Rounded down, so that a short gap does not read as 100%.
  return `${OPENINGS.gaps}: its CPUs were observed for ${Math.floor(100 * observedShare)}% of the last minute, or of the trace if that is shorter. Rates leave the gaps out, and timers that were armed in them are unknown.`;
}

/** It gives no share, since that is mostly the sampling's. */
export const GAPS_BESIDES_SAMPLING = `${OPENINGS.gaps} that its sampling should have covered: events were lost, or it was suspended. Rates leave those gaps out too. If its busiest moments were lost, they are too low.`;

export function gapsInReportWarning(observedShare: number): string {
  return `${OPENINGS.gaps}: its CPUs were observed for ${Math.floor(100 * observedShare)}% of the time that the report covers. Counts lack the gaps, and rates leave them out.`;
}

/** `span` says what the share is of. */
export function sampledWarning(observedShare: number, span: string): string {
  const percent = Number((100 * observedShare).toPrecision(2));
  return `${OPENINGS.sampled}: its CPUs were observed for ${percent}% of ${span}. Rates are estimates from that share, and counts cover only that. Timers that were armed between its windows are unknown.`;
}

/** For a receipt, about its first late event. */
export function lateWarning(cpu: number, behindNs: number): string {
  const cause =
    behindNs > RACE_NS
      ? 'The host has probably rebooted or changed its clock, or a recording was sent again: send a new bootId.'
      : 'Batches were probably sent twice or out of order: send them one at a time, each with an Idempotency-Key. After a reboot, send a new bootId.';
  return `${OPENINGS.late}; the first is ${behindNs / NS_PER_MS} ms older than the latest of CPU ${cpu}. ${cause}`;
}

export const RECENTLY_LATE = `${OPENINGS.late}, as older than the latest of their CPU. Batches came twice or out of order, or the host rebooted without a new bootId.`;

export function behindClockWarning(behindNs: number): string {
  return `The newest event is ${Math.round(behindNs / NS_PER_S)} s behind the host clock, where queries begin. That is harmless if the CPUs are posted one after another. If a time from another clock has moved it, send a new bootId.`;
}
