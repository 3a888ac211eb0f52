import { fakeMachine, TRACEPOINTS, type FakeMachine } from './machine.ts';
import { relay } from './relay.ts';
import { serve } from './serve.ts';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import t from 'tap';
import { runAgent, type AgentOptions } from '../../src/agent/agent.ts';
import { readIdleStates } from '../../src/agent/idle-states.ts';
import { Log } from '../../src/agent/log.ts';
import { packagePath } from '../../src/package.ts';
import { startApp } from '../support/app.ts';
import { eventually } from '../support/wait.ts';
import { brief, ftrace, linesOf, recording } from '../trace/support.ts';

const INSTANCE = 'fake-tracefs/instances/wakecast';
const hasInstance = ({ root }: FakeMachine) => existsSync(`${root}/${INSTANCE}`);

function start(machine: FakeMachine, url: string, options: Partial<AgentOptions> = {}) {
  const lines: string[] = [];
  const stopper = new AbortController();
  const done = runAgent(
    {
      ...{ root: machine.root, tracefs: machine.tracefs, instance: 'wakecast', host: 'h' },
      ...{ intervalMs: 10, bufferKb: 64, backlogEvents: 1e6, backlogMb: 64, url },
      ...{ sample: 1, maxEventsPerSecond: 50_000 },
      log: new Log((line) => lines.push(line)),
      ...options,
    },
    stopper.signal,
  );
  const stop = async () => {
    stopper.abort();
    await done;
    return lines.join('\n');
  };
  return { done, stop };
}

t.test('a trace through the agent leaves a host as the trace route does', async (t) => {
  const service = await startApp(t);
  const { url, batches, json } = await relay(t, await service.listen());
  const machine = fakeMachine(t);
  const text = recording('4cpu').replaceAll(/^.{16}-(?=\d)/gm, '     secret-task-');

  const agent = start(machine, url, { labels: { rack: 'a1' } });
  for (let at = 0; at < text.length; at += 700_001) {
    const before = batches.length;
    machine.write(`${INSTANCE}/trace_pipe`, text.slice(at, at + 700_001), 'a');
    await eventually(() => batches.length > before);
  }
  t.match(await agent.stop(), /with 0 late and 0 gaps\.$/);
  t.notMatch(json(), 'secret-task');
  t.match(await service.get('/v1/hosts/h'), {
    ...{ nodes: ['0-1', '2-3'], labels: { rack: 'a1' }, bootId: 'boot-1' },
    ...{ timerModel: 'pull', effectiveHz: 250 },
  });
  t.notOk(hasInstance(machine));
  t.equal(machine.read('fake-tracefs/removed/trace_clock'), 'mono');
  t.equal(machine.read('fake-tracefs/removed/events/ipi/ipi_entry/enable'), '1');

  await service.call('POST', '/v1/hosts/posted/trace', text);
  const irqsOf = async (host: string) =>
    (await service.get(`/v1/hosts/${host}/irqs?now=100000000000`)).irqs;
  t.same(await irqsOf('h'), await irqsOf('posted'));
});

t.test("events wait until they have settled, and the kernel's losses are passed on", async (t) => {
  const service = await startApp(t);
  const machine = fakeMachine(t);
  const irq = (seconds: number) => `${ftrace(0, seconds, 'irq_handler_entry: irq=1 name=a')}\n`;
  machine.template('trace_pipe', `${irq(99)}CPU:0 [LOST 5 EVENTS]\n${irq(99.99)}`);
  const agent = start(machine, await service.listen());
  await eventually(async () => (await service.get('/v1/hosts/h')).now === '99950000000');
  t.match(await service.get('/v1/hosts/h/irqs'), { irqs: [{ count: 1 }] });
  t.match(await agent.stop(), /kernel dropped events[^]*3 events, with 0 late and 1 gaps/);
});

t.test(
  'a window goes between `lost` on every CPU and `now`, with only its own events',
  async (t) => {
    const service = await startApp(t);
    const { url, batches } = await relay(t, await service.listen());
    const machine = fakeMachine(t);
    const irq = (s: number) => `${ftrace(0, s, 'irq_handler_entry: irq=1 name=a')}\n`;
    // The fake clock stands at 100 s.
    machine.template('trace_pipe', [99.9, 100, 100.1].map(irq).join(''));
    const agent = start(machine, url, { sample: 0.9 });
    await eventually(() => batches.length > 0);
    t.match(await agent.stop(), /Sampling 90% of the time[^]*with 0 late/);
    t.same(batches[0]!.events.map(brief), [
      ...[0, 1, 2, 3].map((cpu) => `lost ${cpu} 100000000000 sampled=true`),
      'irq 0 100000000000 irq=1 name=a kind=device',
    ]);
    t.same(batches[0]!.now, { s: 100, ns: 0 });
  },
);

t.test("the kernel's buffers are sized to the machine, unless a flag says otherwise", async (t) => {
  const url = await (await startApp(t)).listen();
  const machine = fakeMachine(t);
  machine.write('proc/meminfo', 'MemTotal:        1048576 kB\n');
  const size = () => machine.read('fake-tracefs/removed/buffer_size_kb');
  t.match(await start(machine, url, { bufferKb: undefined }).stop(), '1024 kB for each of 4 CPUs');
  t.equal(size(), '1024');
  await start(machine, url, { bufferKb: 5000 }).stop();
  t.equal(size(), '5000');
});

t.test('at its stop, it says what was lost and what is unsent', async (t) => {
  const url = await serve(t, (_, response) => response.writeHead(503).end());
  const machine = fakeMachine(t);
  const irq = `${ftrace(0, 99, 'irq_handler_entry: irq=1 name=a')}\n`;
  machine.template('trace_pipe', `CPU:0 [LOST EVENTS]\n${irq.repeat(29_999)}`);
  machine.template('per_cpu/cpu0/stats', 'overrun: 7\ncommit overrun: 1\nnow ts: 100.000000\n');
  const said = await start(machine, url, { backlogEvents: 15_000 }).stop();
  const [, dropped, unsent] =
    /Lost 7 records in the kernel, (\d+) events in the backlog[^]*The last (\d+) could/.exec(said)!;
  t.equal(Number(dropped) + Number(unsent), 30_000);
  t.ok(Number(unsent) <= 15_000);
});

t.test('a timer on the wall clock is placed from the start', async (t) => {
  const service = await startApp(t);
  const machine = fakeMachine(t);
  const inAnHour = `${Date.now() + 3_600_000}000000`;
  const armed = ftrace(0, 99, `hrtimer_start: hrtimer=a1 function=f expires=${inAnHour} mode=ABS`);
  machine.template('trace_pipe', `${armed}\n`);
  await start(machine, await service.listen()).stop();
  t.match(await service.get('/v1/hosts/h/cpus/0'), { timers: [{ expires: /^3[67]\d{11}$/ }] });
});

t.test('so is one on boot time', async (t) => {
  const service = await startApp(t);
  const machine = fakeMachine(t);
  machine.write('proc/uptime', '3700.00 12.00\n');
  const armed = ftrace(
    0,
    99,
    'hrtimer_start: hrtimer=a1 function=f expires=3705000000000 mode=ABS',
  );
  machine.template('trace_pipe', `${armed}\n`);
  await start(machine, await service.listen()).stop();
  t.match(await service.get('/v1/hosts/h/cpus/0'), { timers: [{ expires: '104995000000' }] });
});

t.test('only a kernel without cpu_idle gives switches and inTask, and none a resume', async (t) => {
  const lines = [
    ftrace(0, 90, 'hrtimer_expire_entry: hrtimer=a1 function=f now=90000000000'),
    ftrace(0, 99, 'hrtimer_expire_entry: hrtimer=a1 function=f now=91000000000'),
    ftrace(0, 99, 'sched_switch: next_comm=secret next_pid=7 next_prio=120'),
    ftrace(0, 99, 'irq_handler_entry: irq=1 name=a').replace('<idle>-0', 'secret-7'),
  ];
  const sent = async (tracepoints: Record<string, string[]>) => {
    const service = await startApp(t);
    const { url, json } = await relay(t, await service.listen());
    const machine = fakeMachine(t, { ...tracepoints, sched: ['sched_switch'] });
    machine.template('trace_pipe', `${lines.join('\n')}\n`);
    const said = await start(machine, url).stop();
    t.notMatch(said, 'hrtimer_start_expired');
    const isEnabled = machine.read('fake-tracefs/removed/events/sched/sched_switch/enable');
    return [isEnabled, json().match(/"switch"|inTask|"resume"|secret/g)];
  };
  t.same(await sent(TRACEPOINTS), ['0', null]);
  t.same(await sent({ irq: TRACEPOINTS.irq }), ['1', ['"switch"', 'inTask']]);
});

t.test('it says which tracepoints are missing, and what that costs', async (t) => {
  const service = await startApp(t);
  const machine = fakeMachine(t, { irq: TRACEPOINTS.irq, timer: TRACEPOINTS.timer });
  const said = await start(machine, await service.listen()).stop();
  t.match(said, 'lacks power/cpu_idle, so wakeups');
  t.match(said, /lacks timer_migration\/tmigr_handle_remote_cpu.*wake its own CPU/);
  t.match(await service.get('/v1/hosts/h'), { timerModel: 'local' });
});

t.test('it clears the instance of a dead agent, and leaves that of a live one', async (t) => {
  const url = await (await startApp(t)).listen();
  const machine = fakeMachine(t);
  machine.write(`${INSTANCE}/trace_pipe`, linesOf(recording('4cpu')).slice(0, 50).join(''));
  t.match(await start(machine, url).stop(), /left behind[^]*sending 0 events/);
  machine.write(`${INSTANCE}/in-use`, '');
  await t.rejects(start(machine, url).done, /Another agent is using it/);
  t.ok(hasInstance(machine));
  rmSync(`${machine.root}/${INSTANCE}/in-use`);
});

t.test('what keeps it from running is named, and leaves no instance', async (t) => {
  const url = await (await startApp(t, { tokens: ['right'] })).listen();
  const machine = fakeMachine(t);
  await t.rejects(start(machine, url, { tracefs: machine.root }).done, /mount -t tracefs/);
  await t.rejects(start(machine, url).done, { status: 401 });
  t.notOk(hasInstance(machine));
  const bare = fakeMachine(t, {});
  await t.rejects(start(bare, url).done, /none of the tracepoints/);
  t.notOk(hasInstance(bare));
  machine.write('fake-tracefs/root-only', '');
  await t.rejects(start(machine, url).done, /as root/);
});

t.test('the command takes its variables, and exits 0 on SIGTERM', async (t) => {
  const service = await startApp(t);
  const machine = fakeMachine(t);
  const env = {
    WAKECAST_ROOT: machine.root,
    WAKECAST_LABEL: 'rack=a1,role=db',
  };
  const loaders = ['--import=tsx', '--import=./test/agent/fake-kernel.ts'];
  const command = ['src/cli/main.ts', 'agent', '--host', 'h', '--url', await service.listen()];
  const folders = ['--tracefs', machine.tracefs];
  const child = spawn(process.execPath, [...loaders, ...command, ...folders], {
    cwd: packagePath(''),
    env,
  });
  t.teardown(() => child.kill('SIGKILL'));
  const exit = once(child, 'exit');
  await eventually(async () => (await service.call('GET', '/v1/hosts/h')).status === 200);
  t.match(await service.get('/v1/hosts/h'), { nodes: ['0-1', '2-3'], labels: { role: 'db' } });
  child.kill('SIGTERM');
  t.same(await exit, [0, null]);
  t.notOk(hasInstance(machine));
});

t.test('--tasks sends names, with one hash for a pid in every event', async (t) => {
  const service = await startApp(t);
  const { url, json } = await relay(t, await service.listen());
  const machine = fakeMachine(t, { ...TRACEPOINTS, sched: ['sched_switch', 'sched_waking'] });
  const byApp = (seconds: number, event: string) =>
    `             app-77 [000] d..1. ${seconds}: ${event}`;
  const lines = [
    ftrace(0, 99.1, 'sched_waking: comm=app pid=77 prio=120 target_cpu=000'),
    ftrace(
      0,
      99.2,
      'sched_switch: prev_comm=swapper/0 prev_pid=0 prev_prio=120 prev_state=R ==> next_comm=app next_pid=77 next_prio=120',
    ),
    byApp(
      99.3,
      'hrtimer_start: hrtimer=ab function=hrtimer_wakeup expires=101000000000 softexpires=1',
    ),
  ];
  machine.template('trace_pipe', `${lines.join('\n')}\n`);
  const agent = start(machine, url, { tasks: true });
  await eventually(() => json().includes('byTask'));
  t.notMatch(await agent.stop(), /lacks|too old|refused/);
  t.match(json(), /"task":"app".*"byTask":"app"/);
  const pids = json().match(/(?<="pid":)\d+/g)!;
  t.same(pids, [pids[0], pids[0], pids[0]]);
  t.not(pids[0], '77');
  t.equal(machine.read('fake-tracefs/removed/events/sched/sched_waking/enable'), '1');
});

t.test('idle states are read from sysfs, and CPUs with the same share them', async (t) => {
  const service = await startApp(t);
  const machine = fakeMachine(t);
  const folder = 'sys/devices/system/cpu';
  const addState = (cpu: number, index: number, files: object) => {
    for (const [file, value] of Object.entries(files))
      machine.write(`${folder}/cpu${cpu}/cpuidle/state${index}/${file}`, `${value}\n`);
  };
  const read = () => readIdleStates(`${machine.root}/${folder}`);
  t.same(read(), []);
  const c1 = { name: 'C1', targetResidencyUs: 2, exitLatencyUs: 1 };
  for (const cpu of [0, 1, 2, 3])
    addState(cpu, 0, { name: 'C1', residency: 2, latency: 1, disable: 0 });
  addState(0, 1, { name: 'broken', residency: '', latency: 1 });
  t.strictSame(read(), [c1]);

  addState(2, 1, { name: 'C6', residency: 600, latency: 170, disable: 1 });
  const agent = start(machine, await service.listen());
  await eventually(async () => (await service.get('/v1/hosts/h')).idleStates?.length > 0);
  await agent.stop();
  t.strictSame((await service.get('/v1/hosts/h')).idleStates, [
    { ...c1, cpus: '0-1,3' },
    { ...c1, cpus: '2' },
    { name: 'C6', targetResidencyUs: 600, exitLatencyUs: 170, disabled: true, cpus: '2' },
  ]);
});
