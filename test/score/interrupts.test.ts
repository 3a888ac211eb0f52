import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import type { HostEvent } from '../../src/model/events.ts';
import { parseTime } from '../../src/model/time.ts';
import { InterruptScorer } from '../../src/score/interrupts.ts';
import { at, fired, mix, repeating } from '../model/interrupts/support.ts';

/** Hit rates in percent: the known ones of the baselines, and the bounds of the adaptive model. */
const RECORDINGS = {
  'vm-bursts': { kernel: 57.3, last: 27.4, adaptive: [85, 100] },
  'vm-log-fsync': { kernel: 8.8, last: 60.3, adaptive: [83, 100] },
  'vm-three-rates': { kernel: 1.4, last: 24.2, adaptive: [86, 100] },
  // Random by construction: a high score would mean that the future has leaked in.
  'vm-poisson': { kernel: 1.2, last: 5.9, adaptive: [5.9, 10] },
} as const;

function scoreOf(events: readonly HostEvent[]) {
  const scorer = new InterruptScorer();
  for (const event of events) scorer.add(event);
  return scorer.result();
}

function recording(name: string): HostEvent[] {
  const file = new URL(`../fixtures/irq/${name}.csv.gz`, import.meta.url);
  const rows = gunzipSync(readFileSync(file)).toString().trim().split('\n').slice(1);
  return rows.map((row) => {
    const [ts, cpu, irq] = row.split(',');
    return { type: 'irq', kind: 'device', cpu: Number(cpu), irq: Number(irq), ts: parseTime(ts!)! };
  });
}

const percent = (share: number) => Math.round(share * 1000) / 10;

for (const [name, { kernel, last, adaptive }] of Object.entries(RECORDINGS)) {
  t.test(name, async (t) => {
    const { models, coverage, calibration } = scoreOf(recording(name));
    t.same([percent(models.kernel.hits), percent(models.last.hits)], [kernel, last]);
    const hits = percent(models.adaptive.hits);
    t.ok(hits >= adaptive[0] && hits <= adaptive[1], `adaptive hits ${hits}%`);
    t.ok(models.adaptive.hits > models.menu.hits);
    t.ok(coverage! > 0.75 && coverage! < 0.9, `coverage is ${coverage}`);
    for (const { samples, stated, real } of calibration) {
      if (samples > 500) t.ok(Math.abs(stated! - real!) < 0.1, `${real} hit, of ${stated} stated`);
    }
  });
}

t.test('each prediction is a hit, too early, too late or no answer', async (t) => {
  const { samples, models } = scoreOf(mix({ 1: repeating([1000, 1100, 2000, 500], 5) }));
  t.equal(samples, 4);
  t.same(models.last, { noAnswer: 0.25, hits: 0.25, tooEarly: 0.25, tooLate: 0.25 });
});

t.test(
  'the menu rule drops outliers at either end, up to a quarter of its intervals',
  async (t) => {
    const menuHits = (oddUs: number[]) => {
      const intervalsUs = [...oddUs, ...Array<number>(9 - oddUs.length).fill(1000)];
      return scoreOf(mix({ 1: repeating(intervalsUs, 10) })).models.menu.hits;
    };
    t.equal(menuHits([50, 9000]), 1 / 9);
    t.equal(menuHits([50, 9000, 5000]), 0);
  },
);

t.test('a prediction counts for the irq that came, whatever its kind', async (t) => {
  const events = mix({ 4: repeating([1000], 40), 9: [10_500] });
  const { irqs } = scoreOf(events.map((event) => ({ ...event, kind: 'timer', name: 'tick' })));
  t.match(irqs, [
    { irq: 4, name: 'tick', samples: 39 },
    { irq: 9, samples: 1, models: { adaptive: { tooLate: 1 } } },
  ]);
  t.ok(irqs[0]!.models.kernel.hits > 0.5);
});

t.test('gaps, late interrupts and other events are not scored', async (t) => {
  const score = scoreOf([
    fired(1, 0),
    fired(1, 1000),
    { type: 'lost', cpu: 0, ts: at(1500) },
    fired(1, 90_000),
    { type: 'wake', cpu: 0, ts: at(90_500) },
    fired(1, 80_000),
    fired(1, 91_000),
  ]);
  t.match(score, { interrupts: 4, skipped: 1, samples: 2, models: { last: { hits: 0.5 } } });
});

t.test('nothing to score gives no rates', async (t) => {
  t.match(scoreOf([]), { samples: 0, coverage: null, irqs: [] });
});
