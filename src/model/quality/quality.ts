/** Says how good a host's data is: what was observed, what was lost or late, and what it lacks. */
import { type DataQuality, EVENT_KINDS } from '../answers.ts';
import { gapsSoFar } from '../gaps/observation.ts';
import { observedShare } from '../gaps/observed-time.ts';
import { gapCausesSince } from '../gaps/sampling.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { sumOf } from '../statistics.ts';
import { type Time, addNs, laterOf, nsBetween } from '../time.ts';
import { QUALITY_WINDOW_NS } from './constants.ts';
import {
  GAPS_BESIDES_SAMPLING,
  RECENTLY_LATE,
  WARNINGS,
  gapsWarning,
  sampledWarning,
} from './warnings.ts';

type EventKind = (typeof EVENT_KINDS)[number];
type SleepSource = NonNullable<DataQuality['sleepsFrom']>;

/** What a host's answers lose for lack of `cpu_idle`, by the events that stand in for it. */
const SLEEP_COSTS: Record<Exclude<SleepSource, 'sleep'>, string> = {
  switch:
    'Where sleeps are derived from sched_switch, a wakeup that runs no task and logs no interrupt is missed.',
  idle: 'A CPU is taken to sleep while its tick is stopped, so wakeups that run no task are missed.',
  interrupts:
    'Each interrupt counts as a wakeup, unless it is known to have come while a task ran. On a ' +
    'loaded host that is too many.',
};

/** Added to that for `switch`, if nothing shows the interrupts of timers. */
const TICKS_MISSED =
  ' Without timer events that includes the ticks, which can be over half of all wakeups.';

const LACKS: Record<EventKind, { tracepoints: string; cost: string }> = {
  sleeps: { tracepoints: 'power:cpu_idle', cost: '' },
  interrupts: {
    tracepoints: 'irq:irq_handler_entry',
    cost: 'No device interrupt is predicted, and wakeups by devices have no name.',
  },
  vectors: {
    tracepoints: 'irq_vectors:* on x86, ipi:ipi_entry on ARM',
    cost: 'Wakeups by other CPUs are not told apart from the rest.',
  },
  highresTimers: {
    tracepoints: 'timer:hrtimer_*',
    cost: 'Wakeups by sleeping tasks and by the tick are known only as a rate, and not by their time.',
  },
  wheelTimers: {
    tracepoints: 'timer:timer_*',
    cost: "Wakeups by the kernel's timeouts are not named, and few are known by their time.",
  },
  tickStops: {
    tracepoints: 'timer_migration:*',
    cost: 'A CPU is taken to stop its tick whenever it sleeps, so the CPU that pulls a timer is a guess.',
  },
};

/** Without the warnings about the host's identity, which outlive its state. */
export function qualityOf(state: HostState): DataQuality {
  const { counts, lateAt, outOfOrderAt } = state.observation;
  const shares = state.allCpus().flatMap((cpu) => observedShareOf(state, cpu) ?? []);
  const share = shares.length > 0 ? sumOf(shares) / shares.length : null;
  const isRecent = (at: Time | null) => !!at && nsBetween(at, state.clock) < QUALITY_WINDOW_NS;
  const from = addNs(state.clock, -QUALITY_WINDOW_NS);
  const warnings = coverageWarnings(state, from, share, 'the last minute', gapsWarning);
  if (isRecent(lateAt)) warnings.push({ code: 'late', message: RECENTLY_LATE });
  if (isRecent(outOfOrderAt)) warnings.push({ code: 'out_of_order', message: WARNINGS.outOfOrder });
  const hasEvents = state.reportingCpus.length > 0 || state.reports.wheelTimers;
  const sleepsFrom = hasEvents ? sleepSourceOf(state) : null;
  const lacks = sleepsFrom ? lacksOf(state, sleepsFrom) : [];
  return { observedShare: share, ...counts, sleepsFrom, lacks, warnings };
}

/** Says why a host was watched for only `share` of the time since `from`, which `span` puts in words. */
export function coverageWarnings(
  { observation }: HostState,
  from: Time,
  share: number | null,
  span: string,
  ofGaps: (share: number) => string,
): DataQuality['warnings'] {
  const warnings: DataQuality['warnings'] = [];
  if (share === null) return warnings;
  const { bySampling, byFault } = gapCausesSince(observation, from);
  if (byFault && share < 1)
    warnings.push({ code: 'gaps', message: bySampling ? GAPS_BESIDES_SAMPLING : ofGaps(share) });
  if (bySampling) warnings.push({ code: 'sampled', message: sampledWarning(share, span) });
  return warnings;
}

/** Of the host's last minute. A CPU that has reported nothing has had the gaps of the whole host. */
export function observedShareOf({ observation, clock }: HostState, cpu: Cpu): number | null {
  const from = laterOf(observation.startedAt ?? clock, addNs(clock, -QUALITY_WINDOW_NS));
  return observedShare(gapsSoFar(cpu) ?? observation.gaps, { from, to: clock });
}

function sleepSourceOf({ reports }: HostState): SleepSource {
  if (reports.sleepAndWake) return reports.cpuIdle ? 'sleep' : 'switch';
  return reports.idleAndActive ? 'idle' : 'interrupts';
}

function lacksOf(state: HostState, sleepsFrom: SleepSource): DataQuality['lacks'] {
  const { reports } = state;
  const has: Record<EventKind, boolean> = {
    sleeps: sleepsFrom === 'sleep',
    interrupts: state.irqCount > 0,
    // On ARM they can be numbered irqs.
    vectors: reports.vectors || state.allCpus().some((cpu) => cpu.interrupts?.hasKind('ipi')),
    highresTimers: reports.highresTimers,
    wheelTimers: reports.wheelTimers,
    // They matter only where timers are pulled.
    tickStops: reports.idleAndActive || !reports.wheelTimers || state.timerModel === 'local',
  };
  return EVENT_KINDS.filter((kind) => !has[kind]).map((kind) => {
    const { tracepoints, cost } = LACKS[kind];
    if (kind !== 'sleeps' || sleepsFrom === 'sleep') return { kind, tracepoints, cost };
    const missesTicks =
      sleepsFrom === 'switch' && !has.highresTimers && !seesTimerInterrupts(state);
    return { kind, tracepoints, cost: SLEEP_COSTS[sleepsFrom] + (missesTicks ? TICKS_MISSED : '') };
  });
}

function seesTimerInterrupts(state: HostState): boolean {
  return state.reports.vectors || state.allCpus().some((cpu) => cpu.interrupts?.hasKind('timer'));
}
