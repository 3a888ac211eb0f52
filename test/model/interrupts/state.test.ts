import fc from 'fast-check';
import t from 'tap';
import { MODELS } from '../../../src/model/predictors/registry.ts';
import { Host } from '../../../src/model/host.ts';
import { CpuInterrupts } from '../../../src/model/interrupts/cpu-interrupts.ts';
import { INCREMENTAL_PREDICTORS } from '../../../src/model/predictors/registry.ts';
import { atOnce } from '../../../src/model/sliced.ts';
import { fromStoredKeys } from '../../../src/model/stored-keys.ts';
import { TIME_MAX, TIME_ZERO, type Time, addNs, formatTime } from '../../../src/model/time.ts';
import { at, atRandom, fed, fired, jittered, mix, repeating } from './support.ts';

const BUSY = mix({
  1: jittered(repeating([4000], 300), 20),
  2: atRandom(9000, 130),
  3: repeating([80, 80, 15_000], 240, 500),
});

function answersOf(cpu: CpuInterrupts, now: Time) {
  const byModel = MODELS.map((model) => [
    cpu.predict(model, now),
    atOnce(cpu.describe(now, model)),
  ]);
  return [byModel, cpu.components(now), cpu.recent(32)];
}

function reloaded(cpu: CpuInterrupts): CpuInterrupts {
  return CpuInterrupts.load(JSON.parse(JSON.stringify(cpu.save())));
}

t.test('a prediction depends on neither later events nor earlier queries', async (t) => {
  const asked = new CpuInterrupts();
  const found = BUSY.map((event) => {
    asked.record(event);
    asked.predict('adaptive', addNs(event.ts, 3e6));
    return asked.predict('adaptive', event.ts);
  });
  for (let i = 0; i < BUSY.length; i += 61) {
    t.strictSame(found[i], fed(BUSY.slice(0, i + 1)).predict('adaptive', BUSY[i]!.ts));
  }
  t.strictSame(asked.save(), fed(BUSY).save());
});

t.test('saving and loading at any point changes no answer', async (t) => {
  const now = BUSY.at(-1)!.ts;
  const run = (reloadEvery: number) => {
    let cpu = new CpuInterrupts();
    BUSY.forEach((event, i) => {
      if (i % 200 === 199) cpu.markLost();
      if (i % reloadEvery === reloadEvery - 1) cpu = reloaded(cpu);
      cpu.record(event);
    });
    return answersOf(cpu, now);
  };
  for (const reloadEvery of [7, 200, 669]) t.strictSame(run(reloadEvery), run(Infinity));
});

t.test('the stored format stays readable', async (t) => {
  const lastAt = { s: 100, ns: 2e6 };
  const timings = { classes: '77', averagesNs: [0, 0, 0, 0, 0, 0, 0, 1e6, 0, 0, 0, 0, 0, 0, 0, 0] };
  const gapsNs = [null, 1e6, 1e6];
  const cpu = CpuInterrupts.load(
    atOnce(
      fromStoredKeys({
        sources: [
          {
            irq: 9,
            kind: 'device',
            count: 3,
            lastAt,
            lost: false,
            gapsNs,
            timings,
            window: { count: 2, spanNs: 2e6 },
          },
        ],
        history: {
          lastAt,
          slots: [0, 0, 0],
          gapsNs: [0, 1e6, 1e6],
          holes: [0],
          lost: false,
          earlier: [],
        },
      }),
    ),
  );
  const fresh = fed(mix({ 9: [0, 1000, 2000] })).save();
  // This state has an estimator only for `kernel`, so every other predictor starts cold.
  for (const { savedAs, newEstimator } of INCREMENTAL_PREDICTORS) {
    if (savedAs !== 'timings') fresh.irqStates[0]![savedAs] = newEstimator().save();
  }
  t.strictSame(cpu.save(), fresh);
});

t.test('answers are exact to the nanosecond at the end of 64 bits', async (t) => {
  const start = addNs(TIME_MAX, -41 * 33_333_333);
  const cpu = fed(repeating([33_333.333], 40).map((us) => fired(1, us, start)));
  const now = addNs(start, 39 * 33_333_333 + 5);
  const early = fed(repeating([33_333.333], 40).map((us) => fired(1, us, TIME_ZERO)));
  for (const model of MODELS) {
    const waitNs = early.predict(model, addNs(TIME_ZERO, 39 * 33_333_333 + 5))!.inNs;
    t.equal(cpu.predict(model, now)?.at, formatTime(addNs(now, waitNs)), model);
  }
  for (const model of ['adaptive', 'kernel'] as const) {
    t.equal(cpu.predict(model, now)?.at, formatTime(addNs(TIME_MAX, -33_333_333)), model);
  }
});

t.test('the last interrupts are listed exactly, however far apart', async (t) => {
  const times = [TIME_ZERO, { s: 0, ns: 7 }, { s: 9e8, ns: 1 }, { s: 9e8, ns: 3 }, TIME_MAX];
  const cpu = reloaded(fed(times.map((ts, irq) => ({ ...fired(irq, 0), ts }))));
  const listed = (count: number) => cpu.recent(count).map(({ ts }) => ts);
  t.same(listed(32), times);
  t.same(listed(2), times.slice(-2));
  cpu.forget(2);
  t.same(listed(32), times.toSpliced(2, 1));
});

t.test('no interval is learned across lost events', async (t) => {
  const cpu = new CpuInterrupts();
  for (const us of repeating([50_000], 30)) {
    cpu.record(fired(1, us));
    cpu.markLost();
  }
  for (const model of MODELS) t.equal(cpu.predict(model, at(1_450_000)), null, model);

  const steady = fed(mix({ 1: repeating([1000], 50) }));
  const waitsAt = (us: number) => MODELS.map((model) => steady.predict(model, at(us))!.inNs);
  const before = waitsAt(49_000);
  steady.markLost();
  steady.record(fired(1, 200_300));
  t.same(waitsAt(200_300), before);
  t.same(before.slice(0, 2), [1e6, 1e6]);
});

t.test('a forgotten irq leaves no trace in the answers', async (t) => {
  const events = BUSY.slice(0, 300);
  const now = events.at(-1)!.ts;
  const cpu = fed(events);
  cpu.predict('adaptive', now);
  t.same([cpu.forget(1), cpu.forget(1), cpu.has(1), cpu.size], [true, false, false, 2]);
  const never = fed(events.filter(({ irq }) => irq !== 1));
  t.strictSame(answersOf(cpu, now), answersOf(never, now));
});

t.test('a CPU with the most irqs allowed tells them all apart', async (t) => {
  const events = repeating([500], 3000).map((us, i) => fired(2 ** 32 - 1 - (i % 1024), us));
  const cpu = reloaded(fed(events));
  const lastIrqs = events.slice(-32).map(({ irq }) => irq);
  t.same([cpu.size, cpu.recent(32).map(({ irq }) => irq)], [1024, lastIrqs]);
  t.same([cpu.forget(2 ** 32 - 5), cpu.has(2 ** 32 - 5), cpu.size], [true, false, 1023]);
  t.doesNotThrow(() => answersOf(cpu, events.at(-1)!.ts));
});

t.test('the running hit rate samples sparsely, and the saved state stops growing', async (t) => {
  const host = new Host();
  host.apply({ events: mix({ 1: repeating([1000, 3000, 2000, 7000, 500, 900, 4000], 50_000) }) });
  const { adaptive, kernel } = host.accuracy();
  t.ok(adaptive.samples > 20 && adaptive.samples < 40);
  t.equal(adaptive.hitRate, 1);
  t.ok(kernel.hitRate! < 0.5);
  t.ok(JSON.stringify(host.save()).length < 8000);
});

t.test('any interrupts give well-formed answers', async (t) => {
  const intervalNs = fc.oneof(
    fc.constantFrom(0, 1, 1e6, 1e6, 4e6, 2 ** 42 - 1, 2 ** 50),
    fc.nat(1e7),
  );
  const step = fc.record({ irq: fc.nat(2), intervalNs, lost: fc.nat(20) });
  const property = fc.property(fc.array(step, { size: 'large' }), intervalNs, (steps, silentNs) => {
    const cpu = new CpuInterrupts();
    let ts = TIME_ZERO;
    for (const { irq, intervalNs, lost } of steps) {
      if (lost === 7) cpu.markLost();
      cpu.record({ ...fired(irq, 0), ts: (ts = addNs(ts, intervalNs)) });
    }
    const now = addNs(ts, silentNs);
    JSON.stringify(answersOf(cpu, now), (key, value) => {
      if (typeof value === 'number' && !(value >= 0 && value < Infinity)) throw new Error(key);
      return value;
    });
    const next = cpu.predict('adaptive', now);
    if (!next) return true;
    const times = [formatTime(now), next.earliest!, next.at, next.latest!].map(BigInt);
    return next.confidence! <= 1 && times.every((time, i) => i === 0 || time >= times[i - 1]!);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 200 }));
});
