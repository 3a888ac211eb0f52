/** What `wakecast score` prints. */
import type { Host } from '../model/host.ts';
import { DEFAULT_MODEL } from '../model/predictors/registry.ts';
import { SCORED, type ScoredName } from '../score/hit-counts.ts';
import type { InterruptScore } from '../score/interrupts.ts';
import type { WakeupScore } from '../score/wakeups.ts';
import { describeReading, describeWarnings } from './reading-report.ts';
import { counted, grouped, percent, table } from './text.ts';
import type { Reading } from './trace-file.ts';

const SHOWN_IRQS = 20;
/** A right-aligned column for each model and baseline. */
const SCORE_COLUMNS = 'r'.repeat(SCORED.length);

export interface FileScore extends Reading, Pick<Host, 'timerModel' | 'timerModelFrom'> {
  file: string;
  interrupts: InterruptScore;
  wakeups: WakeupScore | null;
  /** Why `wakeups` is null, if it is. */
  wakeupsNotScored: string | null;
}

const TIMER_MODEL_ORIGINS = {
  setting: 'as given',
  inferred: 'inferred from the trace',
  default: 'the default, as the trace shows neither',
};

function mean(shares: (number | null | undefined)[]): number | null {
  const known = shares.filter((share) => typeof share === 'number');
  return known.length > 0 ? known.reduce((sum, share) => sum + share) / known.length : null;
}

/** Each file counts once, if it has anything to score. */
export function meansOf(files: FileScore[]) {
  const scored = files.map((file) => file.interrupts).filter(({ samples }) => samples > 0);
  const hitsOf = (name: ScoredName) => [name, mean(scored.map(({ models }) => models[name].hits))];
  const sidesOf = (measure: 'timing' | 'countError') => ({
    model: mean(files.map(({ wakeups }) => wakeups?.[measure].model)),
    baseline: mean(files.map(({ wakeups }) => wakeups?.[measure].baseline)),
  });
  return {
    hits: Object.fromEntries(SCORED.map(hitsOf)) as Record<ScoredName, number | null>,
    coverage: mean(scored.map(({ coverage }) => coverage)),
    timing: sidesOf('timing'),
    countError: sidesOf('countError'),
  };
}

function describeInterrupts({
  samples,
  skipped,
  models,
  coverage,
  irqs,
}: InterruptScore): string[] {
  if (samples === 0) return ['  No CPU has two numbered interrupts, so none are scored.'];
  const byModel = SCORED.map((name) => {
    const { hits, tooEarly, tooLate, noAnswer } = models[name];
    const shares = [hits, tooEarly, tooLate, noAnswer, name === DEFAULT_MODEL ? coverage : null];
    return [name, ...shares.map((share) => percent(share))];
  });
  const byIrq = irqs.slice(0, SHOWN_IRQS).map((irq) => {
    const { hits, tooEarly, tooLate } = irq.models[DEFAULT_MODEL];
    const others = SCORED.slice(0, -1).map((name) => irq.models[name].hits);
    const shares = [...others, hits, tooEarly, tooLate, irq.coverage].map((share) =>
      percent(share),
    );
    return [String(irq.irq), irq.name ?? '', grouped(irq.samples), ...shares];
  });
  const leftOut = skipped > 0 ? `, ${grouped(skipped)} left out as late or past a limit` : '';
  const more = irqs.length > SHOWN_IRQS ? ` (the ${SHOWN_IRQS} busiest; --json has all)` : '';
  return [
    `  Next interrupt, ${counted(samples, 'prediction')}${leftOut}:\n` +
      table('lrrrrr', [
        ['model', 'hits', 'too early', 'too late', 'no answer', 'coverage'],
        ...byModel,
      ]),
    `  Hits by the irq that came${more}, and how the ${DEFAULT_MODEL} model missed:\n` +
      table(`rlr${SCORE_COLUMNS}rrr`, [
        ['irq', 'name', 'count', ...SCORED, 'too early', 'too late', 'coverage'],
        ...byIrq,
      ]),
  ];
}

type Sides = { model: number | null; baseline: number | null };

function wakeupTable({ timing, countError }: Record<'timing' | 'countError', Sides>): string {
  return table('lrrl', [
    ['measure', 'wakecast', 'baseline'],
    ['timing hits', percent(timing.model), percent(timing.baseline), "the kernel's own next timer"],
    [
      'count error',
      percent(countError.model),
      percent(countError.baseline),
      'the rate of the last 2 s',
    ],
  ]);
}

export function describeScore(score: FileScore): string {
  const { interrupts, wakeups, timerModel, timerModelFrom } = score;
  const model = `the ${timerModel} timer model (${TIMER_MODEL_ORIGINS[timerModelFrom]})`;
  const parts = [
    [describeReading(score), ...describeWarnings(score.warnings)].join('\n'),
    ...describeInterrupts(interrupts),
    wakeups
      ? `  Wakeups, ${counted(wakeups.forecasts, 'forecast')} of 250 ms, with ${model}:\n${wakeupTable(wakeups)}`
      : `  Wakeups are not scored: ${score.wakeupsNotScored}`,
  ];
  return `${parts.join('\n\n')}\n`;
}

export function describeMeans(files: FileScore[]): string {
  const means = meansOf(files);
  const rowOf = (name: string, { hits, coverage }: typeof means) => [
    name,
    ...[...SCORED.map((predictor) => hits[predictor]), coverage].map((share) => percent(share)),
  ];
  const rows = [...files.map((file) => rowOf(file.file, meansOf([file]))), rowOf('mean', means)];
  const parts = [
    `Next interrupt hits:\n${table(`l${SCORE_COLUMNS}r`, [['file', ...SCORED, 'coverage'], ...rows])}`,
  ];
  if (files.some(({ wakeups }) => wakeups)) parts.push(`Wakeups, mean:\n${wakeupTable(means)}`);
  return parts.join('\n\n');
}
