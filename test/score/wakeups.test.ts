import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import { Host, forecast } from '../../src/index.ts';
import type { Batch } from '../../src/model/events.ts';
import { nsBetween, parseTime } from '../../src/model/time.ts';
import { PastSleeps } from '../../src/score/wakeup-baselines.ts';
import { WakeupScorer } from '../../src/score/wakeups.ts';
import { TraceReader } from '../../src/trace/reader.ts';
import { at, every, expire, ipi, irq, sleep, timer, wake } from '../model/support.ts';

/** The baselines in percent, timing and count error, as worked out apart from this scorer. */
const QEMU = [
  { name: '4cpu', nodes: null, baselines: ['65.2', '14.2'] },
  { name: '12cpu-2node-hotplug', nodes: ['0-5', '6-11'], baselines: ['57.1', '34.7'] },
  { name: '16cpu', nodes: null, baselines: ['62.4', '13.6'] },
  { name: '48cpu-2node', nodes: ['0-23', '24-47'], baselines: ['59.5', '6.4'] },
];

/** Without the kernel's own answers, so that they cannot leak into the model. */
function recording(name: string): Batch {
  const file = readFileSync(new URL(`../../recordings/${name}.txt.gz`, import.meta.url));
  const text = gunzipSync(file)
    .toString()
    .replace(/^.*tmigr_group_set_.*\n| wakeup=\d+/gm, '');
  return new TraceReader().read(text).batch;
}

function score(batches: Batch[], options?: ConstructorParameters<typeof WakeupScorer>[0]) {
  const scorer = new WakeupScorer(options);
  for (const batch of batches) scorer.add(batch);
  return scorer.result()!;
}

const percent = (share: number | null) => (100 * share!).toFixed(1);
const mean = (shares: (number | null)[]) => shares.reduce((a, b) => a! + b!)! / shares.length;

t.test('the four QEMU recordings', async (t) => {
  const scores = QEMU.map(({ name, nodes, baselines }) => {
    const { timing, countError } = score([recording(name)], { nodes, afterMs: 0 });
    t.strictSame([timing.baseline, countError.baseline].map(percent), baselines, name);
    return { timing: timing.model, countError: countError.model };
  });
  const timing = mean(scores.map(({ timing }) => timing));
  const countError = mean(scores.map(({ countError }) => countError));
  t.ok(timing >= 0.88, `timing is ${percent(timing)}%`);
  t.ok(countError <= 0.14, `count error is ${percent(countError)}%`);
});

t.test('a recording on which the baselines are hard to beat', async (t) => {
  const { timing, countError } = score([recording('2cpu-disk')], { afterMs: 0 });
  t.strictSame([timing.baseline, countError.baseline].map(percent), ['95.4', '4.4']);
  t.ok(timing.model! >= timing.baseline! - 0.01, `timing is ${percent(timing.model)}%`);
  t.ok(
    countError.model! <= countError.baseline! + 0.01,
    `count error is ${percent(countError.model)}%`,
  );
});

t.test("with no nodes, tick rate or tick's timer to go by", async (t) => {
  const { timing } = score([{ events: recording('16cpu').events }], {
    withoutTick: true,
    afterMs: 0,
  });
  t.ok(timing.model! >= 0.88, `timing is ${percent(timing.model)}%`);
  t.equal(percent(timing.baseline), '62.4', 'the baseline keeps the tick');
});

t.test('how a recording is cut into batches changes no score', async (t) => {
  const events = every(7, 600, (ms) => [irq(ms, 0, 7), wake(ms, 0), sleep(ms + 1, 0)]);
  t.strictSame(score(events.map((event) => ({ events: [event] }))), score([{ events }]));
});

t.test('a recording with no wakeups, or too short a one, has no score', async (t) => {
  t.equal(score([{ events: every(10, 500, (ms) => [irq(ms, 0, 7)]) }]), null);
  t.equal(score([{ events: every(10, 300, (ms) => [wake(ms, 0)]) }]), null);
});

t.test('a gap is neither scored nor counted in the trailing rate', async (t) => {
  const steady = every(10, 1200, (ms) => [0, 1].flatMap((cpu) => [wake(ms, cpu), sleep(ms, cpu)]));
  const isLost = ({ cpu, ts }) => cpu === 1 && ts.s >= at(5000).s && ts.s < at(8000).s;
  const events = steady.filter((event) => !isLost(event));
  const lost = { type: 'lost', cpu: 1, ts: steady.findLast(isLost)!.ts } as const;
  const whole = score([{ events: steady }]);
  const holed = score([{ events: [...events, lost] }]);
  t.equal(holed.countError.baseline, 0);
  t.ok(score([{ events }]).countError.baseline! > 0.02, 'unlike a gap that is not reported');
  // The 60 forecasts inside the gap go, and the 5 that reach into it.
  t.equal(whole.forecasts - holed.forecasts, 65);
  // So do the 10 after it whose data would end inside it.
  t.equal(whole.aged.forecasts - holed.aged.forecasts, 75);
});

/** A task on CPU 0 that sleeps for 70 ms at a time. */
const napping = (count: number) =>
  every(70, count, (ms) => [
    expire(ms, 0, 'nap'),
    wake(ms + 0.1, 0),
    timer(ms + 0.2, 0, 'highres', 'nap', ms + 70),
    sleep(ms + 0.3, 0),
  ]);

t.test('the aged figures are those of a host that has only the older events', async (t) => {
  // The task stops at 3.64 s, and a device takes over. Only the fresh forecasts can know.
  const late = every(90, 48, (ms) => (ms > 3700 ? [irq(ms, 0, 7), wake(ms, 0), sleep(ms, 0)] : []));
  const events = [...napping(52), ...late];
  const msOf = (ts) => nsBetween(at(0), ts) / 1e6;
  const wakesMs = events.filter(({ type }) => type === 'wake').map(({ ts }) => msOf(ts));
  const afterMs = 420;
  const sums = { cuts: 0, hits: 0, answers: 0, confidence: 0, covered: 0, error: 0, real: 0 };
  // Cuts count from the first event, at 70 ms, and the data must reach past the warm-up.
  for (let cutMs = 70 + 3450; cutMs + 250 < wakesMs.at(-1)!; cutMs += 50) {
    const host = new Host();
    host.apply({ events: events.filter(({ ts }) => msOf(ts) <= cutMs - afterMs) });
    const { expectedWakeups, cpus } = forecast(host, { now: at(cutMs - afterMs), afterMs });
    const realMs = wakesMs.filter((ms) => ms > cutMs && ms <= cutMs + 250);
    sums.cuts++;
    sums.error += Math.abs(expectedWakeups - realMs.length);
    sums.real += realMs.length;
    const { next } = cpus[0]!;
    if (!next) continue;
    const [earliestMs, latestMs] = [next.earliest, next.latest].map((ts) => msOf(parseTime(ts!)));
    const waitMs = realMs[0]! - cutMs;
    sums.answers++;
    sums.confidence += next.confidence!;
    sums.hits += Number(Math.abs(next.inNs / 1e6 - waitMs) <= Math.max(1, waitMs / 10));
    sums.covered += Number(earliestMs! <= realMs[0]! && realMs[0]! <= latestMs!);
  }
  const { aged } = score([{ events }], { afterMs });
  t.has(aged, { afterMs, forecasts: sums.cuts, answers: { samples: sums.answers } });
  t.ok(sums.answers > 0);
  t.strictSame(
    [aged.timing.model, aged.answers.overstated, aged.answers.coverage, aged.countError.model].map(
      percent,
    ),
    [
      sums.hits / sums.cuts,
      (sums.confidence - sums.hits) / sums.answers,
      sums.covered / sums.answers,
      sums.error / sums.real,
    ].map(percent),
  );
});

t.test("old data leaves the kernel's baseline only the timers that are still ahead", async (t) => {
  // The first event sets the cuts, and keeps them from falling between a timer and its wakeup.
  const events = [sleep(3, 0), ...napping(60)];
  const { timing, aged } = score([{ events }]);
  t.has(timing, { baseline: 1, baselineSamples: timing.samples, medianSleep: 1 });
  t.has(aged.timing, { baseline: 0, baselineSamples: aged.timing.samples });
  const timerless = score([{ events: events.filter((event) => !('id' in event)) }]);
  t.has(timerless.timing, { baseline: null, baselineSamples: 0, medianSleep: 1 });
  t.has(timerless.aged.timing, { baseline: null });
});

t.test('the median of past sleeps depends on how long this one has lasted', async (t) => {
  const sleeps = new PastSleeps();
  for (const [fromMs, toMs] of [
    [0, 10],
    [10, 20],
    [20, 30],
    [30, 120],
  ] as const) {
    sleeps.add(sleep(fromMs, 0));
    sleeps.add(wake(toMs, 0));
  }
  sleeps.add(sleep(200, 0));
  t.same(
    [204, 215, 295].map((ms) => sleeps.waitNs(0, at(ms))),
    [6e6, 75e6, null],
  );
  t.equal(sleeps.waitAtRandomNs(0), 30e6, '60 of the 120 ms lie within 30 ms of a wakeup');
  t.equal(sleeps.waitAtRandomNs(1), null);
});

t.test('timing is broken down by what really woke the CPU', async (t) => {
  const woken = (ms: number, cpu: number) => [wake(ms + 0.1, cpu), sleep(ms + 0.2, cpu)];
  const withOthers = (round) => {
    const { byCause } = score([{ events: [...napping(55), ...every(70, 55, round)] }], {
      afterMs: 0,
    });
    return Object.keys(byCause).filter((cause) => byCause[cause].samples > 0);
  };
  t.same(
    withOthers(() => []),
    ['ownTimer'],
  );
  t.same(
    withOthers((ms) => [ipi(ms + 0.2, 1), ...woken(ms + 0.2, 1)]),
    ['ownTimer', 'otherTimer'],
  );
  t.same(
    withOthers((ms) => [irq(ms + 0.2, 1, 7), ...woken(ms + 0.2, 1)]),
    ['ownTimer', 'irq'],
  );
  t.same(
    withOthers((ms) => [ipi(ms + 33, 1), ...woken(ms + 33, 1)]),
    ['ownTimer', 'other'],
  );
  const armedLate = (ms) => [
    timer(ms + 32, 1, 'highres', 'b', ms + 33),
    expire(ms + 33, 1, 'b'),
    ...woken(ms + 33, 1),
  ];
  t.same(withOthers(armedLate), ['ownTimer', 'laterTimer']);
});
