import t from 'tap';
import { DEMO_HOSTS, type DemoHost } from '../../src/demo/hosts.ts';
import { LOOP_BATCHES, WARM_UP_BATCHES, looped } from '../../src/demo/loop.ts';
import { batchesOf } from '../../src/demo/replay.ts';
import { BATCH_MS } from '../../src/demo/batches.ts';
import { forecast } from '../../src/model/forecast/forecast.ts';
import { Host } from '../../src/model/host.ts';
import { cpuDetail } from '../../src/model/queries.ts';
import { NS_PER_MS, nsBetween } from '../../src/model/time.ts';

/** Plays the warm-up and three passes of the loop, and looks at the host after each batch. */
async function play(demoHost: DemoHost) {
  const host = new Host();
  host.configure(demoHost.settings);
  const seen = [];
  for await (const batch of batchesOf(demoHost)) {
    const before = host.clock;
    const { late, warnings, counts } = host.apply(batch);
    seen.push({
      late,
      warnings: [...warnings, ...host.quality().warnings],
      gaps: host.quality().gaps,
      wakeups: counts.wake ?? 0,
      movedMs: nsBetween(before, host.clock) / NS_PER_MS,
      timers: host.size.timers,
      states: host.state.allCpus().map(({ cpu }) => cpuDetail(host, cpu).state),
      expected: forecast(host, host.clock, BATCH_MS).expectedWakeups,
    });
    if (seen.length === WARM_UP_BATCHES + 3 * LOOP_BATCHES) break;
  }
  const pass = (n: number) => seen.slice(WARM_UP_BATCHES + n * LOOP_BATCHES).slice(0, LOOP_BATCHES);
  return { seen, first: pass(0), second: pass(1), third: pass(2) };
}

const column = <Row, Key extends keyof Row>(rows: Row[], key: Key) => rows.map((row) => row[key]);
const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);

for (const demoHost of DEMO_HOSTS) {
  t.test(`${demoHost.recording} loops without a jump`, async (t) => {
    const { seen, first, second, third } = await play(demoHost);
    t.equal(sum(column(seen, 'late')), 0, 'no event is late');
    t.equal(seen.at(-1)!.gaps, 0, 'no repeat is taken for a gap');
    t.same(column(seen, 'warnings').flat(), []);
    t.same([...new Set(column(seen.slice(1), 'movedMs'))], [BATCH_MS], 'the clock moves evenly');
    t.same(column(third, 'states'), column(first, 'states'), 'the CPUs do as they first did');
    t.same(column(third, 'timers'), column(second, 'timers'), 'timers do not pile up');
    const ratio = sum(column(third, 'expected')) / sum(column(third, 'wakeups'));
    t.ok(ratio > 0.7 && ratio < 1.3, `forecasts stay near the truth (${ratio.toFixed(2)} of it)`);
  });
}

t.test('a recording shorter than the loop is refused', async (t) => {
  await t.rejects(looped((async function* () {})()).next(), /too short/);
});
