/** The report on real programs, beside counts that are taken straight from the trace's text. */
import t from 'tap';
import { forecast } from '../../../src/model/forecast/forecast.ts';
import { Host } from '../../../src/model/host.ts';
import { reportOf } from '../../../src/model/report/report.ts';
import { TraceReader } from '../../../src/trace/reader.ts';
import { recording, startApp } from '../../support/app.ts';
import { near } from '../../support/programs.ts';

const text = recording('programs/qemu-6.12-load');

function hostOf(text: string, tasks: boolean): Host {
  const host = new Host({ reportSpan: 'whole' });
  host.apply(new TraceReader().read(text, { tasks }).batch);
  return host;
}

const named = hostOf(text, true);
const report = reportOf(named);

t.test('wakeups, time asleep and `ran` are those of the text', async (t) => {
  const ran = new Map<string, number>();
  const cpus = report.cpus.map(() => ({ wakeups: 0, asleepS: 0, since: 0, isOpen: false }));
  const line = /\[(\d+)\] \S+ +([\d.]+): (?:cpu_idle: state=(\d+)|.* next_comm=(.*) next_pid)/g;
  for (const [, number, s, state, task] of text.matchAll(line)) {
    const cpu = cpus[Number(number)];
    if (task && cpu.isOpen) ran.set(task, (ran.get(task) ?? 0) + 1);
    cpu.isOpen = state === '4294967295';
    if (cpu.isOpen) cpu.wakeups++;
    if (cpu.isOpen && cpu.since) cpu.asleepS += Number(s) - cpu.since;
    cpu.since = state && !cpu.isOpen ? Number(s) : 0;
  }
  t.same(
    report.cpus.map(({ wakeups }) => wakeups),
    cpus.map(({ wakeups }) => wakeups),
  );
  // CPU 0 is the one that sleeps as the trace begins.
  const lastS = cpus[0].since && Number(report.to) / 1e9 - cpus[0].since;
  near(t, report.cpus[0].asleepNs! / 1e9, cpus[0].asleepS + lastS, 1e-5);
  t.same(new Map(report.tasks.filter((one) => one.ran).map((one) => [one.task, one.ran])), ran);
});

t.test('the servers stand out, and few wakeups have no named source', async (t) => {
  const largest = report.tasks.slice(0, 6).map(({ task }) => task);
  for (const server of ['nginx', 'postgres', 'redis-server']) t.ok(largest.includes(server));
  t.ok(report.unnamed < 0.05 * report.wakeups);
  const redis = report.sources.find(({ task, name }) => task === 'redis-server' && name)!;
  near(t, redis.perSecond.mean, 10, 0.05, "Redis's timer runs at its default hz:");
});

t.test("the forecast's tasks are near their recent rates", async (t) => {
  const { tasks } = forecast(named, named.clock, 1000);
  for (const { task, ranPerSecond } of report.tasks.slice(0, 6)) {
    near(t, tasks!.find((one) => one.task === task)!.ran, ranPerSecond.mean, 0.3, task);
  }
});

t.test('the route gives the same, and no name unless they were asked for', async (t) => {
  const { call, get } = await startApp(t);
  const idle = recording('programs/qemu-6.12-idle');
  const headers = { 'content-type': 'text/plain' };
  await call('POST', '/v1/hosts/with/trace?tasks=true', idle, headers);
  await call('POST', '/v1/hosts/without/trace', idle, headers);
  const [withNames, without] = [
    await get('/v1/hosts/with/report'),
    await get('/v1/hosts/without/report'),
  ];
  const counts = ({ task, ran, caused, ticks }) => [task, ran, caused, ticks];
  t.same(withNames.tasks.map(counts), reportOf(hostOf(idle, true)).tasks.map(counts));
  t.match(without, { host: 'without', wakeups: 1100, byCause: withNames.byCause });
  t.notMatch(JSON.stringify([without, await get('/v1/hosts/without/forecast')]), /redis|postgres/);
  t.equal((await call('GET', '/v1/hosts/nobody/report')).status, 404);
});
