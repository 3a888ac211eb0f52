/** What `wakecast score` prints: wakeups first, and then interrupts. */
import type { Host } from '../model/host.ts';
import type { TraceScore } from '../score/means.ts';
import { HORIZON_MS } from '../score/wakeups.ts';
import { describeInterruptMeans, describeInterrupts } from './interrupt-report.ts';
import { describeReading, describeWarnings } from './reading-report.ts';
import { counted } from './text.ts';
import type { Reading } from '../trace/files/read-trace.ts';
import { describeWakeupMeans, describeWakeups } from './wakeup-report.ts';

/** With fewer, the 95% confidence interval of a share can be wider than 10 points either way. */
const FEW_SAMPLES = 100;

export interface FileScore
  extends Reading, TraceScore, Pick<Host, 'timerModel' | 'timerModelFrom'> {
  file: string;
  /** Why `wakeups` is null, if it is. */
  wakeupsNotScored: string | null;
}

const TIMER_MODEL_ORIGINS = {
  setting: 'as given',
  inferred: 'inferred from the trace',
  default: 'the default, as the trace shows neither',
};

/** One warning that names every figure with few samples, or none. */
export function sampleWarnings({ wakeups, interrupts }: TraceScore): string[] {
  const ages = wakeups ? Object.entries({ fresh: wakeups, aged: wakeups.aged }) : [];
  const figures = ages.flatMap(([age, { timing, answers, forecasts }]) => [
    { name: `${age} timing`, samples: timing.samples },
    { name: `${age} confidence`, samples: answers.samples },
    { name: `${age} coverage`, samples: answers.coverageSamples },
    { name: `${age} count error`, samples: forecasts },
  ]);
  const few = [...figures, { name: 'next interrupt', samples: interrupts.samples }]
    .filter(({ samples }) => samples > 0 && samples < FEW_SAMPLES)
    .map(({ name, samples }) => `${name} (${samples})`);
  if (few.length === 0) return [];
  return [
    `These rest on under ${FEW_SAMPLES} samples, so chance alone can move them by 10 points or more: ` +
      `${few.join(', ')}. Record for longer.`,
  ];
}

export function describeScore(score: FileScore): string {
  const { interrupts, wakeups, timerModel, timerModelFrom } = score;
  const model = `the ${timerModel} timer model (${TIMER_MODEL_ORIGINS[timerModelFrom]})`;
  const parts = [
    [describeReading(score), ...describeWarnings(score.warnings)].join('\n'),
    wakeups
      ? `  Wakeups, ${counted(wakeups.forecasts, 'forecast')} of ${HORIZON_MS} ms, with ${model}:\n` +
        describeWakeups(wakeups)
      : `  Wakeups are not scored: ${score.wakeupsNotScored}`,
    ...describeInterrupts(interrupts),
  ];
  return `${parts.join('\n\n')}\n`;
}

export function describeMeans(files: FileScore[]): string {
  return [...describeWakeupMeans(files), ...describeInterruptMeans(files)].join('\n\n');
}
