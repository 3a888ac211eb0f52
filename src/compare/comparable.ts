/** Decides which parts of two reports mean the same thing, and words why the others do not. */
import { MIN_WINDOWS } from '../model/report/constants.ts';
import type { Report } from '../model/report/report-types.ts';
import { NS_PER_S } from '../model/time.ts';

export interface ComparedReport extends Report {
  /** The report of a live host has its name. */
  host?: string;
  /** Its wakeups were put down to tasks, whose names were then taken out. */
  tasksRemoved?: boolean;
}

export interface Comparable {
  isTestable: boolean;
  /** Their sources and tasks can be compared. */
  hasSources: boolean;
  warnings: string[];
}

const SLEEPS_FROM = {
  sleep: 'cpu_idle',
  switch: 'sched_switch',
  idle: 'the stops of the tick',
  interrupts: 'interrupts',
};

export function comparable(before: ComparedReport, after: ComparedReport): Comparable {
  const untestable = [otherSleeps, tooShort, overlap].flatMap((rule) => rule(before, after));
  const otherCauses = [otherSleeps, otherEvents].flatMap((rule) => rule(before, after));
  const names = namesInOne(before, after);
  const cpus = [otherCpus, otherCpusAsleep].flatMap((rule) => rule(before, after));
  const warnings = [...untestable, ...otherCauses, ...names, ...cpus];
  const hasSources = otherCauses.length + names.length === 0;
  return {
    isTestable: untestable.length === 0,
    hasSources,
    warnings: [...new Set(warnings)],
  };
}

function otherSleeps(before: Report, after: Report): string[] {
  const [a, b] = [before.quality.sleepsFrom, after.quality.sleepsFrom];
  if (!a || !b || a === b) return [];
  return [
    `The two count different things: wakeups come from ${SLEEPS_FROM[a]} before, and from ` +
      `${SLEEPS_FROM[b]} after. Record both with the same tracepoints.`,
  ];
}

function tooShort(before: Report, after: Report): string[] {
  return Object.entries({ before, after })
    .filter(
      ([, { windows, perSecond }]) => windows < MIN_WINDOWS || perSecond.standardError === null,
    )
    .map(
      ([side, { observedNs }]) =>
        `There is too little data ${side} (${(observedNs / NS_PER_S).toFixed(1)} s) to tell a ` +
        'change from chance. Record for 10 s or more.',
    );
}

/** Only for one live host: the clocks of two traces can overlap by chance, as each starts at boot. */
function overlap(before: ComparedReport, after: ComparedReport): string[] {
  if (before.host === undefined || before.host !== after.host) return [];
  const starts = [BigInt(before.from), BigInt(after.from)];
  const ends = [BigInt(before.to), BigInt(after.to)];
  const [start, end] = [
    starts.reduce((a, b) => (a > b ? a : b)),
    ends.reduce((a, b) => (a < b ? a : b)),
  ];
  if (end <= start) return [];
  return [
    `The two share ${(Number(end - start) / NS_PER_S).toFixed(1)} s of the same events, which ` +
      'hides a change. Ask again once the report covers only the time after the fix.',
  ];
}

function otherEvents(before: Report, after: Report): string[] {
  const onlyLackedBy = (one: Report, other: Report) =>
    one.quality.lacks
      // The stops of the tick name no source, and a quiet host can go without any numbered irq.
      .filter(({ kind }) => kind !== 'sleeps' && kind !== 'tickStops' && kind !== 'interrupts')
      .filter(({ kind }) => !other.quality.lacks.some((lack) => lack.kind === kind))
      .map(({ tracepoints }) => tracepoints)
      .concat(other.counts.waking && !one.counts.waking ? ['sched:sched_waking'] : []);
  return Object.entries({ before: onlyLackedBy(before, after), after: onlyLackedBy(after, before) })
    .filter(([, lacking]) => lacking.length > 0)
    .map(
      ([side, lacking]) =>
        `Sources and tasks are not compared, as only the data ${side} lacks ${lacking.join('; ')}. ` +
        'Record both with the same tracepoints.',
    );
}

/** With names, a wakeup can have another source: a tick then follows a task, and not its timer. */
function namesInOne(before: ComparedReport, after: ComparedReport): string[] {
  const namesOf = ({ tasks, tasksRemoved }: ComparedReport) =>
    tasks.length > 0 ? 2 : tasksRemoved ? 1 : 0;
  if (namesOf(before) === namesOf(after)) return [];
  const side = namesOf(before) > namesOf(after) ? 'before' : 'after';
  return [
    `Sources and tasks are not compared, as task names were on only for the data ${side}. ` +
      'Turn them on for both, or for neither.',
  ];
}

function otherCpus(before: Report, after: Report): string[] {
  const known = new Set(before.cpus.map(({ cpu }) => cpu));
  const shared = after.cpus.filter(({ cpu }) => known.has(cpu)).length;
  if (shared === known.size && shared === after.cpus.length) return [];
  return [
    `The CPUs differ: ${known.size} before, ${after.cpus.length} after, and ${shared} in both. ` +
      'If these are two machines, a difference says little about a fix.',
  ];
}

/** A host's time asleep is the mean of the CPUs that show theirs. */
function otherCpusAsleep(before: Report, after: Report): string[] {
  if (!before.asleepShare || !after.asleepShare) return [];
  const shows = new Map(before.cpus.map(({ cpu, asleepShare }) => [cpu, !!asleepShare]));
  const differing = after.cpus.filter(({ cpu, asleepShare }) => shows.get(cpu) === !asleepShare);
  if (differing.length === 0) return [];
  return [
    `The time asleep is a mean over different CPUs, as ${differing.length} showed theirs on only ` +
      'one side. Go by the rows of the CPUs.',
  ];
}
