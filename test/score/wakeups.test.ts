import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import type { Batch } from '../../src/model/events.ts';
import { WakeupScorer } from '../../src/score/wakeups.ts';
import { TraceReader } from '../../src/trace/reader.ts';
import { at, every, irq, sleep, wake } from '../model/support.ts';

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
    const { timing, countError } = score([recording(name)], { nodes });
    t.strictSame([timing.baseline, countError.baseline].map(percent), baselines, name);
    return { timing: timing.model, countError: countError.model };
  });
  const timing = mean(scores.map(({ timing }) => timing));
  const countError = mean(scores.map(({ countError }) => countError));
  t.ok(timing >= 0.88, `timing is ${percent(timing)}%`);
  t.ok(countError <= 0.14, `count error is ${percent(countError)}%`);
});

t.test('a recording on which the baselines are hard to beat', async (t) => {
  const { timing, countError } = score([recording('2cpu-disk')]);
  t.strictSame([timing.baseline, countError.baseline].map(percent), ['95.4', '4.4']);
  t.ok(timing.model! >= timing.baseline! - 0.01, `timing is ${percent(timing.model)}%`);
  t.ok(
    countError.model! <= countError.baseline! + 0.01,
    `count error is ${percent(countError.model)}%`,
  );
});

t.test("with no nodes, tick rate or tick's timer to go by", async (t) => {
  const { timing } = score([{ events: recording('16cpu').events }], { withoutTick: true });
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
});
