/** The tables of `wakecast score` on wakeups. */
import { PROMISED_COVERAGE, type TraceScore, type WakeupMeans, meansOf } from '../score/means.ts';
import { REAL_CAUSES, type RealCause } from '../score/wakeup-causes.ts';
import type { WakeupFigures } from '../score/wakeup-counts.ts';
import type { WakeupScore } from '../score/wakeups.ts';
import { grouped, percent, table } from './text.ts';

type Figure = [shown: string, samples: number];

const PROMISED = percent(PROMISED_COVERAGE, 0);

const CAUSE_NAMES: Record<RealCause, string> = {
  ownTimer: 'a pending timer, on this CPU',
  otherTimer: 'a pending timer, on another CPU',
  laterTimer: 'a timer that was armed later',
  irq: 'a device interrupt',
  other: 'something else',
  none: 'nothing: it slept through',
};

/** The rows for one file. A baseline is indented under the figure that it is for. */
const ROWS: Record<string, (figures: WakeupFigures) => Figure> = {
  'timing hits': ({ timing }) => [percent(timing.model), timing.samples],
  "  by the kernel's next timer": ({ timing }) => [
    percent(timing.baseline),
    timing.baselineSamples,
  ],
  '  by the median of past sleeps': ({ timing }) => [
    percent(timing.medianSleep),
    timing.medianSleepSamples,
  ],
  'confidence overstated, in points': ({ answers }) => [
    signedPoints(answers.overstated),
    answers.samples,
  ],
  [`coverage of the ${PROMISED} range`]: ({ answers }) => [
    percent(answers.coverage),
    answers.coverageSamples,
  ],
  'count error': ({ countError, forecasts }) => [percent(countError.model), forecasts],
  '  by the rate of the last 2 s': ({ countError, forecasts }) => [
    percent(countError.baseline),
    forecasts,
  ],
};

function points(share: number | null): string {
  return share === null ? '-' : (100 * share).toFixed(1);
}

function signedPoints(share: number | null): string {
  return share !== null && share >= 0 ? `+${points(share)}` : points(share);
}

export function describeWakeups(score: WakeupScore): string {
  const cellsOf = ([shown, samples]: Figure) => [shown, samples > 0 ? grouped(samples) : ''];
  const rows = Object.entries(ROWS).map(([name, figureOf]) => [
    name,
    ...cellsOf(figureOf(score)),
    ...cellsOf(figureOf(score.aged)),
  ]);
  const header = ['measure', 'fresh', 'samples', `${score.aged.afterMs} ms old`, 'samples'];
  const lines = [table('lrrrr', [header, ...rows])];
  if (score.timing.samples > 0 && score.timing.baseline === null) {
    lines.push("  The kernel's next timer is not known, as the trace has no highres timers.");
  }
  if (score.aged.forecasts === 0) {
    lines.push('  No aged forecast was scored. Record for longer, or give a lower --after-ms.');
  }
  return [lines.join('\n'), ...describeCauses(score)].join('\n\n');
}

function describeCauses({ byCause }: WakeupScore): string[] {
  const rows = REAL_CAUSES.filter((cause) => byCause[cause].samples > 0).map((cause) => {
    const { samples, hits } = byCause[cause];
    return [CAUSE_NAMES[cause], grouped(samples), grouped(samples - hits)];
  });
  if (rows.length === 0) return [];
  return [
    '  Fresh timing, by what really woke the CPU:\n' +
      table('lrr', [['woken by', 'samples', 'misses'], ...rows]),
  ];
}

/** A table for each age, with a row for each file that has a wakeup score. */
export function describeWakeupMeans(files: (TraceScore & { file: string })[]): string[] {
  const fresh = files.flatMap(({ file, wakeups }) => (wakeups ? [{ file, ...wakeups }] : []));
  if (!fresh[0]) return [];
  const aged = fresh.map(({ file, aged }) => ({ file, ...aged }));
  const means = meansOf(files);
  const notes = [
    '  kernel is its next timer, sleeps the median of past sleeps, and trailing the rate of the last 2 s.',
    `  A mean with ± is of each file's distance in points: from 0, and from ${PROMISED}.`,
  ];
  const withTimers = fresh.filter(({ timing }) => timing.baseline !== null).length;
  if (withTimers > 0 && withTimers < fresh.length) {
    notes.push(
      `  The kernel's mean is over the ${withTimers} of ${fresh.length} files with timers.`,
    );
  }
  return [
    `Wakeups, fresh:\n${meansTable(fresh, means)}`,
    `Wakeups, from data ${fresh[0].aged.afterMs} ms old:\n${meansTable(aged, means.aged)}`,
    notes.join('\n'),
  ];
}

function meansTable(files: (WakeupFigures & { file: string })[], means: WakeupMeans): string {
  const timingOf = ({ timing: { model, baseline, medianSleep } }: Pick<WakeupMeans, 'timing'>) =>
    [model, baseline, medianSleep].map((share) => percent(share));
  const errorsOf = ({ countError: { model, baseline } }: Pick<WakeupMeans, 'countError'>) =>
    [model, baseline].map((share) => percent(share));
  const distances = [means.confidenceOffBy, means.coverageOffBy].map((share) =>
    share === null ? '-' : `±${points(share)}`,
  );
  const header = ['file', 'samples', 'timing', 'kernel', 'sleeps', 'overstated', 'coverage'];
  return table('lrrrrrrrrr', [
    [...header, 'forecasts', 'count error', 'trailing'],
    ...files.map((score) => [
      score.file,
      grouped(score.timing.samples),
      ...timingOf(score),
      signedPoints(score.answers.overstated),
      percent(score.answers.coverage),
      grouped(score.forecasts),
      ...errorsOf(score),
    ]),
    ['mean', '', ...timingOf(means), ...distances, '', ...errorsOf(means)],
  ]);
}
