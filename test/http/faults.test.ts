/** Each input of `test/fixtures/faults/`, posted as a user would, gives its right value. */
import { readFileSync } from 'node:fs';
import t from 'tap';
import { packagePath } from '../../src/package.ts';
import { startApp } from '../support/app.ts';
import { near } from '../support/programs.ts';

const { call, get } = await startApp(t);

/** Posts the file, or each of the parts that `cut` makes of it. */
async function post(file: string, cut = (text: string) => [text]) {
  const text = readFileSync(packagePath(`test/fixtures/faults/${file}`), 'utf8');
  const url = `/v1/hosts/${file}`;
  const warnings: string[] = [];
  for (const part of cut(text)) {
    const { body } = await call('POST', `${url}/trace`, part, { 'content-type': 'text/plain' });
    t.has(body, { late: 0, unreadable: { count: 0 } }, `${file} is read whole`);
    warnings.push(...body.warnings);
  }
  const byCpu = ({ cpus }) => Object.fromEntries(cpus.map((one) => [one.cpu, one]));
  const forecast = byCpu(await get(`${url}/forecast?horizonMs=1000`));
  return {
    warnings,
    rate: (cpu: number) => forecast[cpu].expectedWakeups,
    forecast,
    next: byCpu(await get(`${url}/next-event`)),
    cpu: (cpu: number) => get(`${url}/cpus/${cpu}`),
    quality: (await get(url)).quality,
  };
}

t.test('an overwritten ring buffer', async (t) => {
  const { rate, warnings, cpu, quality } = await post('overwritten-buffer.txt');
  near(t, rate(1), 200, 0.05);
  near(t, rate(0), 1, 0.05);
  t.match(warnings, [/overwrote/]);
  t.same((await cpu(1)).gaps, [{ from: '100000000000', to: '109700700000' }]);
  near(t, quality.observedShare, (1 + 0.03) / 2, 0.01);
});

t.test('the files of per_cpu/, one after another', async (t) => {
  const ofCpu = (text: string, tag: string) => text.match(new RegExp(`^.*${tag}.*\n`, 'gm'))!;
  const { rate, warnings } = await post('per-cpu-files.txt', (text) =>
    ['\\[000]', '\\[001]'].map((tag) => ofCpu(text, tag).join('')),
  );
  near(t, rate(1), 18, 0.05);
  t.match(warnings, [/out of time order/]);
});

t.test('an irq that resumes', async (t) => {
  near(t, (await post('resumed-irq.csv')).rate(1), 50, 0.05);
});

t.test('sched_switch and no cpu_idle', async (t) => {
  const { rate, forecast, quality } = await post('sched-switch-only.txt');
  near(t, rate(0), 50, 0.05);
  t.has(forecast[1], { expectedWakeups: 0, busy: true });
  t.equal(quality.sleepsFrom, 'switch');
  t.match(quality.lacks[0], { kind: 'sleeps', cost: /derived from sched_switch/ });
});

t.test('an isolated CPU', async (t) => {
  const { rate, next, cpu } = await post('isolated-cpu.txt');
  t.has(next[1].next, { irq: 30, inNs: 5_000_000 });
  t.equal(rate(1), 200);
  t.has(await cpu(1), { state: 'idle', isolated: true });
});

t.test('a busy CPU under nohz_full', async (t) => {
  const { forecast, next, cpu } = await post('nohz-full-busy.txt');
  t.has(forecast[1], { expectedWakeups: 0, busy: true, next: null });
  t.has(next, { 0: { busy: false }, 1: { busy: true } });
  t.has(await cpu(1), { asleep: false, busy: true });
});

t.test('a timer on boot time', async (t) => {
  const { rate, next } = await post('boottime-timer.txt');
  t.equal(next[1].timer.inNs, 6_970_000);
  near(t, rate(1), 10, 0.1);
});

t.test('a suspend under the trace clock boot', async (t) => {
  const { rate, next } = await post('suspend-boot-clock.txt');
  t.equal(next[1].timer.inNs, 8_949_970_000);
  near(t, rate(0), 20, 0.05);
});

t.test('a timer that was due when it was armed', async (t) => {
  t.equal((await post('hrtimer-start-expired.txt')).next[1].timer.inNs, 1_500_000_000);
});

t.test("Perfetto's text", async (t) => {
  const { rate, next, warnings } = await post('perfetto-hrtimer.txt');
  t.same([Math.round(next[0].timer.inNs / 10_000), warnings], [4997, []]);
  near(t, rate(0), 20, 0.05);
});

for (const file of ['perf-ip-sym.txt', 'fields-option.txt']) {
  t.test(`more than the fields on a line: ${file}`, async (t) => {
    t.has((await post(file)).next[1].irq, { irq: 30, name: 'eth0' });
  });
}
