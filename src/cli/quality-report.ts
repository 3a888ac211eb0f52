/** What `wakecast send` prints about how good a host's data is. */
import type { HostAnswer } from '../api/fleet-answers.ts';
import type { DataQuality } from '../model/answers.ts';
import { warningCodeOf } from '../model/quality/warnings.ts';
import { counted, percent, printable } from './text.ts';

/** A service of release 1.0.0 gives neither `quality` nor `timerModelFrom`. */
export type HostQuality = Pick<HostAnswer, 'host' | 'timerModel'> &
  Partial<Pick<HostAnswer, 'quality' | 'timerModelFrom'>>;

/** Sleeps from `cpu_idle` are the real ones, and need no remark. */
export const SLEEP_REMARKS: Record<NonNullable<DataQuality['sleepsFrom']>, string | null> = {
  sleep: null,
  switch: 'Sleeps were derived from sched_switch, since there is no cpu_idle.',
  idle: 'Sleeps were derived from the stops of the tick, since there is no cpu_idle.',
  interrupts: 'No sleeps were reported, so interrupts stand for wakeups.',
};

export const KIND_NAMES: Record<DataQuality['lacks'][number]['kind'], string> = {
  sleeps: 'sleeps',
  interrupts: 'numbered interrupts',
  vectors: 'timer interrupts and IPIs',
  highresTimers: 'highres timers',
  wheelTimers: 'wheel timers',
  tickStops: 'stops of the tick',
};

const KERNELS = { pull: 'Linux 6.9 or later', local: 'Linux before 6.9' };

/** One line if all is well. `printed` holds the warnings that were shown for the files. */
export function describeQuality(status: HostQuality, printed: string[]): string[] {
  const { host, quality, timerModel, timerModelFrom } = status;
  if (!quality) return [];
  const { sleepsFrom, lacks, warnings } = quality;
  const summary = [describeCoverage(quality)];
  if (sleepsFrom === 'sleep') summary.push('sleeps from cpu_idle');
  const details = [
    sleepsFrom && SLEEP_REMARKS[sleepsFrom],
    timerModelFrom === 'inferred' &&
      `The timer model was inferred to be ${timerModel}, as in ${KERNELS[timerModel]}.`,
    ...lacks.map(
      ({ kind, tracepoints, cost }) =>
        `Lacks ${KIND_NAMES[kind] ?? kind} (${tracepoints}): ${cost}`,
    ),
    ...warnings
      .filter(({ code }) => !printed.some((known) => warningCodeOf(known) === code))
      .map(({ message }) => `warning: ${message}`),
  ];
  const lines = [
    `Data of ${host}: ${summary.join(', ')}`,
    ...details.flatMap((detail) => (detail ? [`  ${detail}`] : [])),
  ];
  return ['', ...lines.map(printable)];
}

export function describeCoverage({ observedShare, gaps, lost, late }: DataQuality): string {
  const parts = observedShare === null ? [] : [`${describeShare(observedShare)} observed`];
  if (gaps > 0) parts.push(counted(gaps, 'gap'));
  if (lost > 0) parts.push(`at least ${counted(lost, 'event')} lost`);
  if (late > 0) parts.push(`${counted(late, 'event')} late`);
  if (gaps + lost + late === 0) parts.push('nothing lost or late');
  return parts.join(', ');
}

/** A share below 1 is never rounded up to 100%. */
function describeShare(share: number): string {
  return share >= 1 ? '100%' : percent(Math.min(share, 0.999));
}
