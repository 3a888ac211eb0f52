import fc from 'fast-check';
import t from 'tap';
import { Host, nextEvent, parseBatch } from '../../../src/index.ts';
import { variancePredictor } from '../../../src/model/predictors/variance.ts';
import { formatTime } from '../../../src/model/time.ts';
import { readRecord } from '../../release/records.ts';
import { at, fed, fired, mix, repeating } from '../interrupts/support.ts';

/** The same rules in 64-bit integers, with no regard for speed. */
class BigIntTwin {
  samples = 0;
  outliers = 0;
  mean = 0n;
  squares = 0n;

  learn(intervalNs: number): void {
    if (intervalNs >= 1e9) return this.#reset();
    const deviation = BigInt(intervalNs) - this.mean;
    const isOutlier = ++this.samples >= 30 && deviation * deviation > 9n * (this.squares >> 5n);
    this.outliers = isOutlier ? this.outliers + 1 : 0;
    if (this.outliers === 4) return this.#reset();
    this.mean += deviation >> 5n;
    this.squares = BigInt.asUintN(64, this.squares + deviation * (BigInt(intervalNs) - this.mean));
  }

  save(): number[] {
    const halves = [this.squares >> 32n, this.squares].map((n) => Number(BigInt.asIntN(32, n)));
    return [Math.min(this.samples, 30), this.outliers, Number(this.mean), ...halves];
  }

  #reset(): void {
    Object.assign(this, new BigIntTwin());
  }
}

function agree(twin: BigIntTwin, intervalsNs: number[]): boolean {
  const estimator = variancePredictor.newEstimator(twin.save());
  return intervalsNs.every((intervalNs) => {
    twin.learn(intervalNs);
    estimator.learn(intervalNs);
    return String(estimator.save()) === String(twin.save());
  });
}

t.test('its arithmetic is that of 64-bit integers, even as the sum of squares wraps', async (t) => {
  const intervalNs = fc.oneof(fc.nat(999_999_999), fc.constantFrom(0, 1, 999_999_999), fc.nat(99));
  const property = fc.property(fc.array(intervalNs, { minLength: 400, maxLength: 800 }), (list) =>
    agree(new BigIntTwin(), list),
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 100 }));
});

t.test('an outlier is told exactly, where doubles cannot tell the two sides apart', async (t) => {
  const near = fc.bigInt(-64n, 64n);
  const property = fc.property(fc.nat(999_999_999), fc.nat(999_999_999), near, (mean, ns, off) => {
    const deviation = BigInt(ns - mean);
    const squares = BigInt.asUintN(64, ((deviation * deviation) / 9n) * 32n + off);
    const state = { samples: 30, outliers: 3, mean: BigInt(mean), squares };
    return agree(Object.assign(new BigIntTwin(), state), [ns]);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 5000 }));
});

t.test(
  'of several overdue irqs it names the most overdue, and asking changes nothing',
  async (t) => {
    const cpu = fed(mix({ 1: repeating([1000], 200, 500), 2: repeating([1000], 200) }));
    const late = { irq: 2, inNs: 0, at: formatTime(at(5e6)) };
    t.has(cpu.predict('variance', at(5e6)), late);
    t.has(cpu.predict('variance', at(5e6)), late);
  },
);

t.test('it learns only device interrupts', async (t) => {
  const events = repeating([4000], 30).map((us) => ({ ...fired(1, us), kind: 'timer' as const }));
  t.equal(fed(events).predict('variance', at(116_000)), null);
});

t.test('it starts cold on a host that a release without it saved', async (t) => {
  const host = Host.load(readRecord('cdc480b-stored').saved['2cpu-disk'].host);
  const before = host.accuracy();
  t.ok(before.kernel.samples > 0);
  t.strictSame(before.variance, { samples: 0, hitRate: null });
  t.equal(nextEvent(host, 1, { model: 'variance' }).irq, null);

  const offsetNs = Array.from({ length: 20_000 }, (_, i) => i * 1e6);
  const [cpu, irq] = [offsetNs.map(() => 1), offsetNs.map(() => 36)];
  host.apply(parseBatch({ irqs: { base: formatTime(host.clock), offsetNs, cpu, irq } }));
  const { inNs } = nextEvent(host, 1, { model: 'variance' }).irq!;
  t.ok(Math.abs(inNs - 1e6) < 32, `${inNs} is the interval, less what rounding leaves`);
  const { kernel, variance } = Host.load(host.save()).accuracy();
  t.equal(variance.samples, kernel.samples - before.kernel.samples, 'it counts its own samples');
  t.ok(variance.hitRate! > 0.5);
});
