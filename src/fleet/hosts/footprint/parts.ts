/**
 * The parts of a host's state that have a bound of their own: what an item of each takes, how many
 * there are, and what can add to them. New state of that kind needs only a row here.
 */
import { LISTED_GAPS } from '../../../model/gaps/constants.ts';
import type { Cpu, HostState } from '../../../model/host-state.ts';
import {
  LISTED_INTERRUPTS,
  OWN_INTERVALS,
  HISTORY_LENGTH,
} from '../../../model/interrupts/constants.ts';
import { HOST_LIMITS } from '../../../model/limits.ts';
import * as learning from '../../../model/next-wakeup/constants.ts';
import * as report from '../../../model/report/constants.ts';
import * as timers from '../../../model/timers/constants.ts';
import { RATIOS_PER_NAME } from '../../../model/timers/timer-stats.ts';
import * as wakeups from '../../../model/wakeups/constants.ts';
import type { Additions } from './additions.ts';
import { BOX, ENTRY, fixedListBytes, ITEM, LIST, objectBytes, RATIO, TIME } from './sizes.ts';

export interface Part<Owner> {
  /** One item, without its names. */
  bytes: number;
  /** The names that an item may hold. Each counts as long as the host's longest. */
  names: number;
  most: number;
  count: (owner: Owner, state: HostState) => number;
  /** The most items that some events can add. */
  added: (by: Additions) => number;
}

/** A service keeps the `recent` span. */
export const REPORT = report.REPORT_SPANS.recent;

const TALLY = objectBytes(3, 2);
const TALLIES = LIST + wakeups.MAX_TALLIED * TALLY;
const EVIDENCE = objectBytes(6, 1) + 2 * TIME;
const BACKGROUND_SOURCE =
  objectBytes(6, 1) +
  fixedListBytes(wakeups.LEAD_TIMES_NS.length) +
  objectBytes(6, 4) +
  2 * TIME +
  ITEM;
/** Two lists, and a typed array with three 32-bit numbers for each sleep. */
const SLEEP_SAMPLE =
  2 * fixedListBytes(learning.STRATA_NS.length) +
  256 +
  12 * learning.STRATA_NS.length * learning.SLEEPS_IN_STRATUM;
const SPAN = objectBytes(2) + 2 * TIME + ITEM;

/** A CPU that an event or `nodes` has named, with the answer that `next-event` keeps for it. */
export const CPU = { bytes: 1280, names: 3 };

export const IRQS: Part<Cpu> = {
  // With its estimators, and its counts at the last gap.
  bytes: fixedListBytes(OWN_INTERVALS) + 1248,
  names: 1,
  most: HOST_LIMITS.irqsPerCpu,
  count: (cpu) => cpu.interrupts?.size ?? 0,
  added: (by) => by.newIrqs,
};

export const SLEEP_STATE: Part<Cpu> = {
  // With its hazard, what started its tick, and the CPU's entries in the maps of the whole host.
  bytes: 1792 + EVIDENCE + 10 * LIST,
  names: 5,
  most: 1,
  count: (cpu) => Number(!!cpu.sleepState),
  added: (by) => by.sleepEvents,
};

export const PULLED: Part<Cpu> = {
  bytes: EVIDENCE,
  names: 3,
  most: 1,
  count: (cpu) => Number(!!cpu.sleepState?.pulled),
  // Other CPUs' expiries add it, and `growth.ts` counts those for the whole host.
  added: () => 0,
};

export const SLEPT_THROUGH: Part<Cpu> = {
  bytes: BACKGROUND_SOURCE,
  names: 1,
  most: wakeups.MAX_BACKGROUND_SOURCES,
  count: (cpu) => cpu.sleepState?.sleptThrough.length ?? 0,
  // Other CPUs' expiries add the rest.
  added: (by) => Math.min(by.wakeups, 1),
};

export const ORIGINS: Part<Cpu> = {
  bytes: objectBytes(4, 1) + 8,
  names: 0,
  most: REPORT.names,
  count: (cpu) => cpu.forReport?.counted.origins.length ?? 0,
  added: (by) => by.wakeups + by.irqOrigins,
};

export const TASKS: Part<Cpu> = {
  bytes: ITEM,
  names: 1,
  most: REPORT.names,
  count: (cpu) => cpu.forReport?.counted.tasks.length ?? 0,
  added: (by) => Math.min(by.wakeups, by.taskSwitches + 1),
};

/** A CPU has these only once it has a sleep state. */
const SLEEP_PARTS: readonly Part<Cpu>[] = Object.values({
  originNames: {
    bytes: 0,
    names: 1,
    most: 2 * REPORT.names,
    count: ({ forReport }) => {
      let names = 0;
      if (!forReport) return names;
      for (const { name, task } of forReport.counted.origins) {
        names += Number(name !== null) + Number(task !== null);
      }
      return names;
    },
    added: (by) => 2 * by.wakeups,
  },
  tasks: TASKS,
  sleepState: SLEEP_STATE,
  awakePeriod: {
    bytes: objectBytes(10) + 2 * objectBytes(3, 1) + 2 * TIME + 3 * EVIDENCE,
    names: 10,
    most: 1,
    count: (cpu) => Number(!!cpu.sleepState?.awakePeriod),
    added: (by) => by.sleepEvents,
  },
  pulled: PULLED,
  reportEvidence: {
    bytes: objectBytes(8, 1) + 2 * TIME,
    names: 2,
    most: 5,
    count: ({ forReport }) => {
      if (!forReport) return 0;
      const { wakeup, handler, firstTimer, beforeTick } = forReport;
      return (wakeup ? 2 : 0) + Number(!!handler) + Number(!!firstTimer) + Number(!!beforeTick);
    },
    added: (by) => 5 * (by.sleepEvents + by.wakeups) + by.irqs,
  },
  ipiSenders: {
    bytes: TALLY,
    names: 0,
    most: wakeups.MAX_TALLIED,
    count: (cpu) => cpu.sleepState?.ipiSources.sentBy.length ?? 0,
    added: (by) => by.wakeups,
  },
  loggedNames: {
    bytes: 0,
    names: 1,
    most: wakeups.LOGGED_WAKEUPS,
    count: ({ sleepState }) => {
      let names = 0;
      if (sleepState) for (const name of sleepState.log.names) if (name !== null) names++;
      return names;
    },
    added: (by) => by.wakeups,
  },
  loggedWakeups: {
    bytes: 4 * ITEM,
    names: 0,
    most: wakeups.LOGGED_WAKEUPS,
    count: (cpu) => cpu.sleepState?.log.causes.length ?? 0,
    added: (by) => by.wakeups,
  },
  background: {
    bytes: BACKGROUND_SOURCE,
    names: 1,
    most: wakeups.MAX_BACKGROUND_SOURCES,
    count: (cpu) => cpu.sleepState?.background.length ?? 0,
    added: (by) => by.wakeups,
  },
  sleptThrough: SLEPT_THROUGH,
  irqEffects: {
    bytes: objectBytes(6, 4) + 2 * TALLIES,
    names: 0,
    most: wakeups.MAX_IRQ_EFFECTS,
    count: (cpu) => cpu.sleepState?.irqEffects.length ?? 0,
    added: (by) => (by.sleepEvents > 0 ? by.differentIrqs : 0),
  },
  timerOrigins: {
    bytes: objectBytes(3, 1) + TALLIES,
    names: 1,
    most: wakeups.MAX_TIMER_ORIGINS,
    count: (cpu, state) => state.wakeups.wakers.timerOriginCountOn(cpu.cpu),
    added: (by) => by.armings,
  },
  followUps: {
    bytes: objectBytes(5, 3) + LIST + wakeups.MAX_IPIS_PER_FOLLOW_UP * objectBytes(3, 2),
    names: 1,
    most: wakeups.MAX_FOLLOW_UPS_PER_CPU,
    count: (cpu, state) => state.wakeups.followUps.countOn(cpu.cpu),
    added: (by) => by.wakeups,
  },
  history: {
    bytes: 1024 + SLEEP_SAMPLE + 2 * objectBytes(2) + 5 * LIST,
    names: 0,
    most: 1,
    count: (cpu) => Number(!!cpu.history),
    added: (by) => by.sleepEvents,
  },
  pastDurations: {
    bytes: ITEM,
    names: 0,
    most: 2 * learning.KEPT_LATENCIES + learning.KEPT_AWAKE_PERIODS + learning.SEARCHED_WAKEUPS,
    count: ({ history }) => {
      if (!history) return 0;
      const { latencies, awakePeriods, recurrences } = history;
      const latencyCount = latencies.short.ns.length + latencies.long.ns.length;
      return latencyCount + awakePeriods.longNs.length + recurrences.wakeupsNs.length;
    },
    added: (by) => 3 * by.wakeups,
  },
  recurrences: {
    bytes: objectBytes(9, 3) + ITEM,
    names: 1,
    most: learning.MAX_RECURRENCES,
    count: (cpu) => cpu.history?.recurrences.found.length ?? 0,
    added: (by) => 2 * by.wakeups,
  },
} satisfies Record<string, Part<Cpu>>);

export const OTHER_PARTS: readonly Part<Cpu>[] = Object.values({
  interrupts: {
    bytes: 8 * HISTORY_LENGTH + 1536,
    names: 1,
    most: 1,
    count: (cpu) => Number(!!cpu.interrupts),
    added: (by) => by.irqs,
  },
  irqs: IRQS,
  earlierInterrupts: {
    bytes: objectBytes(2) + TIME + ITEM,
    names: 0,
    most: LISTED_INTERRUPTS,
    count: (cpu) => cpu.interrupts?.earlierCount ?? 0,
    added: (by) => (by.hasLongInterval ? LISTED_INTERRUPTS : 0),
  },
  gaps: {
    bytes: SPAN,
    names: 0,
    most: LISTED_GAPS + 2,
    // The list itself takes as much as two spans.
    count: ({ gaps }) => (gaps ? gaps.spans.length + 2 : 0),
    added: (by) => by.gaps && by.gaps + 2,
  },
  reportState: {
    bytes: objectBytes(11) + objectBytes(5) + 2 * LIST + 3 * TIME,
    names: 0,
    most: 1,
    count: (cpu) => Number(!!cpu.forReport),
    added: (by) => by.irqs + by.sleepEvents,
  },
  origins: ORIGINS,
} satisfies Record<string, Part<Cpu>>);

export const CPU_PARTS = [...OTHER_PARTS, ...SLEEP_PARTS];

/** An empty host, with its warnings and the lists that an interrupt alone can fill. */
export const HOST_BYTES = 12_288;

export const HOST_PARTS: readonly Part<HostState>[] = Object.values({
  gaps: {
    bytes: SPAN,
    names: 0,
    most: LISTED_GAPS,
    count: (state) => state.observation.gaps.spans.length,
    added: (by) => by.gaps,
  },
  outcomes: {
    // The series of its wakeups, its latencies, what became of its recurrences, and its counts of events.
    bytes: wakeups.SERIES_BINS * ITEM + 2 * learning.KEPT_LATENCIES * ITEM + 48 * RATIO + 8192,
    names: 0,
    most: 1,
    count: ({ reports, wakeups, learner }) =>
      Number(reports.vectors || wakeups.hostStats.wakeups + learner.outcomes.sleeps > 0),
    added: (by) => by.sleepEvents + by.wakeups,
  },
  timerStats: {
    bytes: objectBytes(3, 1) + fixedListBytes(2 * RATIOS_PER_NAME) + ENTRY,
    names: 1,
    most: timers.MAX_TIMER_NAMES,
    count: (state) => state.timerStats.size,
    // Any event can settle what is learned of a timer that ended before it.
    added: (by) => (by.armings + by.ends + by.wakeups > 0 ? by.timerNames : 0),
  },
  groups: {
    bytes: objectBytes(2, 1) + BOX + ENTRY,
    names: 0,
    most: learning.MAX_TIMER_GROUPS,
    count: (state) => state.timers.kept.groupsSize.groups,
    added: (by) => by.armings,
  },
  groupNames: {
    bytes: 2 * ENTRY + 72,
    names: 1,
    most: learning.MAX_TIMER_GROUPS,
    count: (state) => state.timers.kept.groupsSize.names,
    added: (by) => Math.min(by.armings, by.timerNames),
  },
  offspring: {
    bytes: objectBytes(5, 4) + TIME + objectBytes(6) + ENTRY,
    names: 1,
    most: wakeups.MAX_OFFSPRING_CLASSES,
    count: (state) => state.wakeups.offspring.size,
    added: (by) => by.expiries,
  },
  migrations: {
    bytes: fixedListBytes(2) + BOX + ENTRY / 2,
    names: 0,
    most: wakeups.MAX_TASKS,
    count: (state) => state.wakeups.migrations.size,
    added: (by) => by.armings + by.wakings,
  },
  wakings: {
    bytes: objectBytes(8, 1) + TIME + ITEM,
    names: 2,
    most: report.RECENT_WAKINGS,
    count: (state) => state.recorder.wakingCount,
    added: (by) => by.wakings,
  },
  sharedSources: {
    bytes: objectBytes(5, 2) + TIME + LIST + report.MAX_TASKS_OF_SOURCE * ITEM,
    names: 1,
    most: report.MAX_SHARED_SOURCES,
    count: (state) => state.recorder.shares.length,
    added: (by) => (by.namesTasks ? by.wakeups : 0),
  },
  taskShares: {
    bytes: objectBytes(4, 3),
    names: 1,
    most: report.MAX_SHARED_SOURCES * report.MAX_TASKS_OF_SOURCE,
    count: (state) => state.recorder.shares.reduce((sum, { tasks }) => sum + tasks.length, 0),
    added: (by) => (by.namesTasks ? 2 * by.wakeups : 0),
  },
  handedOver: {
    bytes: LIST + ENTRY + timers.RETURNED_TIMERS * (objectBytes(2) + TIME),
    names: timers.RETURNED_TIMERS,
    most: HOST_LIMITS.cpus,
    count: (state) => state.timers.handedOverCount,
    added: (by) => by.offlineCpus,
  },
  timerQueues: {
    // A CPU's five queues, its list of fired timers, and its entries in the maps of the timers.
    bytes: 5 * (objectBytes(6) + LIST + 4 * ITEM) + LIST + 3 * ENTRY,
    names: 0,
    most: HOST_LIMITS.cpus,
    count: (state) => state.timers.pending.cpuCount + state.timers.handedOverCount,
    added: (by) => by.armingCpus + 2 * by.offlineCpus,
  },
} satisfies Record<string, Part<HostState>>);
