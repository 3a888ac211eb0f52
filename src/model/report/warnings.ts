/** Says where a report's figures could mislead, beyond what the host's `quality` says. */
import { sumOf } from '../statistics.ts';
import { NS_PER_S, nsBetween } from '../time.ts';
import { BUSY_AFTER_NS } from '../wakeups/constants.ts';
import { percent } from './findings/candidate.ts';
import type { Report } from './report-types.ts';
import type { ReportedSpan } from './span.ts';

type Figures = Omit<Report, 'findings' | 'warnings'>;

/** Something that affects less than this share of the wakeups or sleeps gets no warning. */
const NOTABLE_SHARE = 0.1;

/** `omitted` counts the wakeups that lost a name for lack of room. */
export function warningsOf(report: Figures, omitted: number, hasIdleStates: boolean): string[] {
  const warnings: string[] = [];
  if (report.observedNs < NS_PER_S) {
    warnings.push('The report covers less than a second, so its rates say little of the host.');
  }
  if (omitted > 0) {
    warnings.push(
      `There are more sources and tasks than a report keeps. The smallest were dropped, and with them a name for ${omitted} wakeups.`,
    );
  }
  const { sleep, wake, irq, vector } = report.counts;
  if (
    report.asleepShare &&
    report.quality.sleepsFrom === 'sleep' &&
    !sleep &&
    !wake &&
    (irq ?? vector)
  ) {
    warnings.push(
      'Interrupts came, and no CPU reported a sleep or a wakeup. Either none slept, or power:cpu_idle is no longer recorded, and then the wakeups and the time asleep are wrong.',
    );
  }
  return warnings.concat(
    taskWarnings(report),
    cutSleepWarnings(report),
    hasIdleStates ? stateWarnings(report) : [],
  );
}

/** The longest sleeps are the likeliest to be cut by a gap, so those that are seen whole are too short. */
function cutSleepWarnings({ quality, cpus, sleeps }: Figures): string[] {
  if ((quality.observedShare ?? 1) > 1 - NOTABLE_SHARE) return [];
  const asleepNs = sumOf(cpus.map((cpu) => cpu.asleepNs ?? 0));
  const cutShare = 1 - sumOf(sleeps.map(({ timeNs }) => timeNs)) / asleepNs;
  if (!(cutShare > NOTABLE_SHARE)) return [];
  return [
    `${percent(cutShare)} of the time asleep was in sleeps that were not seen whole. So the lengths of sleeps are too short, and the time in each idle state is too low. Wakeups and time asleep are not affected.`,
  ];
}

/** A CPU that is awake takes ticks. One that logged none was more likely offline, or not yet recorded. */
export function lateStartWarnings({ from, to, counts, cpus }: ReportedSpan): string[] {
  if (!counts.vector && !counts.timerExpire) return [];
  const notableNs = Math.max(BUSY_AFTER_NS, NOTABLE_SHARE * nsBetween(from, to));
  const late = cpus.filter(({ silentAtStartNs, windows, observedNs }) => {
    const isAwakeAtStart = 2 * (windows[0]?.sleeps?.awakeNs ?? 0) > observedNs[0]!;
    return silentAtStartNs > notableNs && isAwakeAtStart;
  });
  if (late.length === 0) return [];
  const which = `CPU ${late[0]!.cpu}${late.length > 1 ? ` and ${late.length - 1} more` : ''}`;
  return [
    `${which} logged nothing at first, and that time counts as awake. This is right under nohz_full, and wrong if a CPU was offline or its early events are missing.`,
  ];
}

function taskWarnings({ tasks, counts, byCause, wakeups }: Figures): string[] {
  const warnings: string[] = [];
  if (tasks.length === 0) return warnings;
  if (!counts.switch) {
    warnings.push('`ran` is 0 for every task, since sched:sched_switch was not recorded.');
  }
  if (!counts.waking && byCause.ipi > NOTABLE_SHARE * wakeups) {
    warnings.push(
      '`caused` lacks the CPUs that a task woke, since sched:sched_waking was not recorded.',
    );
  }
  if (!counts.timer) {
    warnings.push(
      '`caused` lacks the timers that a task armed, since timer:hrtimer_start was not recorded.',
    );
  }
  return warnings;
}

function stateWarnings({ states, cpus }: Figures): string[] {
  const warnings: string[] = [];
  const unlisted = new Set(states.flatMap(({ name, state }) => (name === undefined ? state : [])));
  if (unlisted.size > 0) {
    warnings.push(
      `The idle states that were given lack state ${[...unlisted].join(', ')}, which a CPU entered. Check that they are this machine's.`,
    );
  }
  const listed = states.filter(({ name }) => name !== undefined);
  const entries = sumOf(listed.map((state) => state.entries));
  const unjudged = entries - sumOf(listed.map(({ judged }) => judged));
  // Each CPU's last sleep has not ended, and so is never judged.
  if (unjudged > cpus.length && unjudged > NOTABLE_SHARE * entries) {
    warnings.push(
      `${unjudged} of ${entries} sleeps were not judged as too deep or too shallow: they came before idleStates was set, or were not seen whole.`,
    );
  }
  return warnings;
}
