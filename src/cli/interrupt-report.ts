/** The tables of `wakecast score` on the next interrupt. */
import { DEFAULT_MODEL } from '../model/predictors/registry.ts';
import { SCORED, type ScoredName, type Scores } from '../score/hit-counts.ts';
import type { InterruptScore } from '../score/interrupts.ts';
import { type TraceScore, meansOf } from '../score/means.ts';
import { counted, grouped, percent, table } from './text.ts';

const SHOWN_IRQS = 20;
/** A right-aligned column for each model and baseline. */
const SCORE_COLUMNS = 'r'.repeat(SCORED.length);
const NEVER_ANSWERED = 'the interrupts were too few or too irregular for it to answer at all';

function hasAnswered({ samples, models }: Scores, name: ScoredName): boolean {
  return samples > 0 && models[name].noAnswer < 1;
}

/** Hits, too early and too late. They are dashes for a model that never answered. */
function outcomesOf(scores: Scores, name: ScoredName): [string, string, string] {
  if (!hasAnswered(scores, name)) return ['-', '-', '-'];
  const { hits, tooEarly, tooLate } = scores.models[name];
  return [percent(hits), percent(tooEarly), percent(tooLate)];
}

function hitsOf(scores: Scores): string[] {
  return SCORED.map((name) => outcomesOf(scores, name)[0]);
}

export function describeInterrupts(score: InterruptScore): string[] {
  const { samples, skipped, models, coverage, irqs } = score;
  if (samples === 0) return ['  No CPU has two numbered interrupts, so none are scored.'];
  const byModel = SCORED.map((name) => [
    name,
    ...outcomesOf(score, name),
    percent(models[name].noAnswer),
    percent(name === DEFAULT_MODEL ? coverage : null),
  ]);
  const byIrq = irqs.slice(0, SHOWN_IRQS).map((irq) => {
    const misses = outcomesOf(irq, DEFAULT_MODEL).slice(1);
    const shares = [...hitsOf(irq), ...misses, percent(irq.coverage)];
    return [String(irq.irq), irq.name ?? '', grouped(irq.samples), ...shares];
  });
  const leftOut = skipped > 0 ? `, ${grouped(skipped)} left out as late or past a limit` : '';
  const more = irqs.length > SHOWN_IRQS ? ` (the ${SHOWN_IRQS} busiest; --json has all)` : '';
  const isAnySilent = SCORED.some((name) => !hasAnswered(score, name));
  return [
    `  Next interrupt, ${counted(samples, 'prediction')}${leftOut}:\n` +
      table('lrrrrr', [
        ['model', 'hits', 'too early', 'too late', 'no answer', 'coverage'],
        ...byModel,
      ]) +
      (isAnySilent ? `\n  Where a model has a dash for its hits, ${NEVER_ANSWERED}.` : ''),
    `  Hits by the irq that came${more}, and how the ${DEFAULT_MODEL} model missed:\n` +
      table(`rlr${SCORE_COLUMNS}rrr`, [
        ['irq', 'name', 'count', ...SCORED, 'too early', 'too late', 'coverage'],
        ...byIrq,
      ]),
  ];
}

/** One table, with a row for each file that has interrupts to score. */
export function describeInterruptMeans(files: (TraceScore & { file: string })[]): string[] {
  const scored = files.flatMap(({ file, interrupts }) =>
    interrupts.samples > 0 ? [{ file, ...interrupts }] : [],
  );
  if (scored.length === 0) return [];
  const { hits, coverage } = meansOf(files);
  const meanHits = SCORED.map((name) =>
    percent(scored.some((score) => hasAnswered(score, name)) ? hits[name] : null),
  );
  const lines = [
    'Next interrupt hits:',
    table(`lr${SCORE_COLUMNS}r`, [
      ['file', 'samples', ...SCORED, 'coverage'],
      ...scored.map((s) => [s.file, grouped(s.samples), ...hitsOf(s), percent(s.coverage)]),
      ['mean', '', ...meanHits, percent(coverage)],
    ]),
  ];
  if (scored.some((score) => SCORED.some((name) => !hasAnswered(score, name)))) {
    lines.push('  A dash is a model that never answered. In a mean, no answer is a miss.');
  }
  return [lines.join('\n')];
}
