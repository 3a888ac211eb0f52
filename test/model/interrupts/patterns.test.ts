import t from 'tap';
import { atOnce } from '../../../src/model/sliced.ts';
import { at, atRandom, fed, jittered, mix, repeating } from './support.ts';

function described(timesUs: number[], silentUs = 0) {
  return atOnce(
    fed(mix({ 1: timesUs })).describe(at(Math.max(...timesUs) + silentUs), 'adaptive'),
  )[0]!;
}

function components(timesUs: number[], silentUs = 0) {
  return fed(mix({ 1: timesUs })).components(at(Math.max(...timesUs) + silentUs));
}

t.test('each kind of pattern is named', async (t) => {
  const patternOf = (timesUs: number[]) => described(timesUs).pattern;
  const burst = (length: number) => [...Array<number>(length - 1).fill(100), 20_000];
  t.same(patternOf([0, 1000, 2000]), { kind: 'learning' });
  t.same(patternOf(repeating([1000], 50)), { kind: 'steady', period: 1, periodNs: 1e6 });
  t.same(
    patternOf(repeating([1000], 200).filter((_, i) => (i * i) % 131 > 40)),
    { kind: 'steady', period: 1, periodNs: 1e6 },
    'even with skipped periods',
  );
  t.same(patternOf(repeating([1000, 3000, 2000], 50)), {
    kind: 'repeating',
    period: 3,
    periodNs: 6e6,
  });
  t.same(patternOf(repeating(burst(4), 50)), { kind: 'bursts', period: 4, periodNs: 20.3e6 });
  t.same(patternOf(repeating(burst(30), 200)), { kind: 'bursts', period: 30, periodNs: 22.9e6 });
  t.same(patternOf(atRandom(50_000, 60).flatMap((us) => [us, us + 50, us + 100])), {
    kind: 'bursts',
  });
  t.same(patternOf(atRandom(5000, 300)), { kind: 'irregular' });
});

t.test('the rate is the recent one, and fades in silence', async (t) => {
  t.match(described(repeating([2000], 500)), { count: 500, ratePerSecond: 500 });
  t.ok(described(repeating([2000], 500), 1e6).ratePerSecond < 2);
});

t.test('a forecast gets', async (t) => {
  t.match(
    components(repeating([4000], 50), 1000),
    [{ irq: 1, ratePerSecond: 250, nextInNs: 3e6, periodNs: 4e6 }],
    'the phase of a steady irq',
  );
  t.same(
    components(repeating([100, 100, 999_800], 30), 800).map((e) => [e.nextInNs, e.periodNs]),
    [999.2e6, 999.1e6, 999e6].map((nextInNs) => [nextInNs, 1e9]),
    'each interrupt of a slow burst',
  );
  const twoRates = jittered([...repeating([7000], 200), ...repeating([11_300], 124, 900)], 10);
  t.same(
    components(twoRates).map(({ periodNs }) => Math.round(periodNs! / 1e5) / 10),
    [7, 11.3],
    'each periodic component of an irq',
  );
  const [random, ...others] = components(atRandom(5000, 400));
  t.same([random!.periodNs, others], [null, []], 'only a rate for a random irq');
  t.ok(Math.abs(random!.ratePerSecond - 200) < 30);
  t.same(
    components(repeating([4000], 50), 1e6).map((e) => [e.periodNs, Math.round(e.ratePerSecond)]),
    [[null, 0]],
    'next to nothing from an irq that has stopped',
  );
});
