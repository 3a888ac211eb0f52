import fc from 'fast-check';
import t from 'tap';
import { chanceOf, expDecay, newRatio, observe } from '../../src/model/statistics.ts';

t.test('expDecay agrees with Math.exp to the last place', async (t) => {
  const x = fc.oneof(
    fc.nat(1e9).map((n) => n / 1e9),
    fc.nat(7e8).map((n) => n / 1e6),
  );
  const property = fc.property(x, (x) => Math.abs(expDecay(x) / Math.exp(-x) - 1) <= 2 ** -52);
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 50_000 }));
});

t.test('it is exact at both ends, and gives the same bits on every engine', async (t) => {
  t.strictSame([0, 744.4, 746, 1e19, Infinity].map(expDecay), [1, Number.MIN_VALUE, 0, 0, 0]);
  // The nearest doubles to the true values.
  t.strictSame(
    [0.001, 1, 30].map(expDecay),
    [0.999000499833375, 0.36787944117144233, 9.357622968840175e-14],
  );
});

t.test('a ratio keeps its prior for two trials, and forgets old ones', async (t) => {
  const ratio = newRatio();
  for (let i = 0; i < 2; i++) observe(ratio, true);
  t.equal(chanceOf(ratio, 0.25), 0.25);
  for (let i = 0; i < 5000; i++) observe(ratio, true);
  t.equal(chanceOf(ratio, 0.25), 1);
  for (let i = 0; i < 1000; i++) observe(ratio, false);
  t.ok(chanceOf(ratio, 0.25) < 0.05);
});
