import t from 'tap';
import { DEMO_HOSTS, type DemoHost } from '../../src/demo/hosts.ts';
import { LAP_STEPS, LEAD_IN_STEPS, looped } from '../../src/demo/loop.ts';
import { stepsOf } from '../../src/demo/replay.ts';
import { STEP_MS } from '../../src/demo/steps.ts';
import { forecast } from '../../src/model/forecast/forecast.ts';
import { Host } from '../../src/model/host.ts';
import { cpuDetail } from '../../src/model/queries.ts';
import { NS_PER_MS, nsBetween } from '../../src/model/time.ts';

/** Plays the lead-in and three laps, and looks at the host after each step. */
async function play(demoHost: DemoHost) {
  const host = new Host();
  host.configure(demoHost.settings);
  const seen = [];
  for await (const step of stepsOf(demoHost)) {
    const before = host.clock;
    const { late, warnings, counts } = host.apply(step);
    seen.push({
      late,
      warnings,
      wakeups: counts.wake ?? 0,
      movedMs: nsBetween(before, host.clock) / NS_PER_MS,
      timers: host.size.timers,
      states: host.state.allCpus().map(({ cpu }) => cpuDetail(host, cpu).state),
      expected: forecast(host, host.clock, STEP_MS).expectedWakeups,
    });
    if (seen.length === LEAD_IN_STEPS + 3 * LAP_STEPS) break;
  }
  const lap = (n: number) => seen.slice(LEAD_IN_STEPS + n * LAP_STEPS).slice(0, LAP_STEPS);
  return { seen, first: lap(0), second: lap(1), third: lap(2) };
}

const column = <Row, Key extends keyof Row>(rows: Row[], key: Key) => rows.map((row) => row[key]);
const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);

for (const demoHost of DEMO_HOSTS) {
  t.test(`${demoHost.recording} loops without a jump`, async (t) => {
    const { seen, first, second, third } = await play(demoHost);
    t.equal(sum(column(seen, 'late')), 0, 'no event is late');
    t.same(column(seen, 'warnings').flat(), []);
    t.same([...new Set(column(seen.slice(1), 'movedMs'))], [STEP_MS], 'the clock moves evenly');
    t.same(column(third, 'states'), column(first, 'states'), 'the CPUs do as they first did');
    t.same(column(third, 'timers'), column(second, 'timers'), 'timers do not pile up');
    const ratio = sum(column(third, 'expected')) / sum(column(third, 'wakeups'));
    t.ok(ratio > 0.7 && ratio < 1.3, `forecasts stay near the truth (${ratio.toFixed(2)} of it)`);
  });
}

t.test('a recording shorter than a lap is refused', async (t) => {
  await t.rejects(looped((async function* () {})()).next(), /too short/);
});
