import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { findFiles } from '../../src/cli/find-files.ts';
import { describeComparison } from '../../src/cli/report/comparison-screen.ts';
import { idleStatesFrom } from '../../src/cli/report/idle-states-flag.ts';
import { type InputFlags, reportOfFile, reportOfHost } from '../../src/cli/report/inputs.ts';
import { describeReport } from '../../src/cli/report/screen.ts';
import { printable, printableJson } from '../../src/cli/text.ts';
import { compareReports } from '../../src/compare/compare.ts';
import { Client } from '../../src/index.ts';
import { packagePath } from '../../src/package.ts';
import { startApp } from '../support/app.ts';
import { programText } from '../support/programs.ts';
import { tempFolder } from '../support/scratch.ts';
import { wakecast } from './support.ts';

const url = await (await startApp(t)).listen();
const folder = tempFolder(t);
const IDLE = packagePath('recordings/programs/qemu-6.12-idle.txt.gz');
const NAMES = /redis|postgres|memcached|kworker/;

function fileOf(name: string, content: string | Buffer): string {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

async function reportOf(path: string, flags: Partial<InputFlags> = {}) {
  const [file] = await findFiles([path], { command: 'report' });
  return reportOfFile(file!, { url, ...flags });
}

/** Each CPU sleeps in state 1 for 0.5 ms and for 9 ms in turn, and an irq then wakes `task`. */
function sleeps({ fromS = 100, seconds = 2, cpus = 1, task = 'app', irqName = 'eth0' } = {}) {
  let text = '';
  for (let ms = 0; ms < 1000 * seconds; ms += 10) {
    for (const [at, lengthMs] of [
      [ms, 0.5],
      [ms + 0.75, 9],
    ] as const) {
      const records = [
        [at, '<idle>-0', 'cpu_idle: state=1 cpu_id=CPU'],
        [at + lengthMs, '<idle>-0', `irq_handler_entry: irq=30 name=${irqName}`],
        [at + lengthMs, '<idle>-0', 'cpu_idle: state=4294967295 cpu_id=CPU'],
        [
          at + lengthMs + 0.01,
          '<idle>-0',
          `sched_switch: prev_comm=swapper prev_pid=0 prev_prio=120 prev_state=R ==> next_comm=${task} next_pid=7 next_prio=120`,
        ],
        [
          at + lengthMs + 0.02,
          `${task}-7`,
          `sched_switch: prev_comm=${task} prev_pid=7 prev_prio=120 prev_state=S ==> next_comm=swapper next_pid=0 next_prio=120`,
        ],
      ] as const;
      for (const [atMs, current, record] of records) {
        for (let cpu = 0; cpu < cpus; cpu++) {
          const time = (fromS + atMs / 1000).toFixed(6);
          text += `${current} [${String(cpu).padStart(3, '0')}] d..1. ${time}: ${record.replace('CPU', String(cpu))}\n`;
        }
      }
    }
  }
  return text;
}

const [named, unnamed] = [await reportOf(IDLE, { tasks: true }), await reportOf(IDLE)];

t.test('--json has the counts of the whole file at the top level', async (t) => {
  const input = readFileSync(packagePath('recordings/4cpu.txt.gz'));
  // The agent's variable must not make this a comparison.
  const env = { WAKECAST_HOST: 'other' };
  const { stdout } = await wakecast(['report', '-', '--json'], { input, env });
  const expected = {
    wakeups: 1940,
    counts: { irq: 372, wake: 1940 },
    format: 'ftrace',
    leftOut: 0,
  };
  t.has(JSON.parse(stdout), expected);
});

t.test('names appear only with --tasks, and a trace that has them says so', async (t) => {
  t.match(describeReport(named), /^1\. redis-server wakes CPUs/m);
  t.notMatch(describeReport(named), 'Add --tasks');
  t.notMatch(JSON.stringify(unnamed), NAMES);
  t.match(describeReport(unnamed), 'Add --tasks');

  const csv = fileOf('irqs.csv', 'ts,cpu,irq\n1000,0,7\n2000000000,0,7\n');
  const none = await reportOf(csv, { tasks: true, idleStates: await idleStatesFrom('C1:2:2') });
  t.match(none.warnings, [/^--tasks has no effect/, /^--idle-states has no effect/]);
  t.notMatch(describeReport(await reportOf(csv)), 'Add --tasks');
});

t.test('with only sched_switch, a CPU is awake until a task is first switched out', async (t) => {
  const line = (cpu, s, from, to) =>
    ` a-${from} [00${cpu}] d..2. ${s}.000000: sched_switch: prev_comm=a prev_pid=${from} ` +
    `prev_prio=120 prev_state=R ==> next_comm=a next_pid=${to} next_prio=120\n`;
  const text = line(0, 10, 7, 0) + line(1, 11, 8, 9) + line(2, 11, 0, 6) + line(0, 12, 0, 7);
  for (const tasks of [false, true]) {
    const { cpus } = await reportOf(fileOf('switches.txt', text), { tasks });
    t.same(
      cpus.map(({ asleepNs }) => asleepNs),
      [2e9, 0, 1e9],
    );
  }
});

t.test('a saved report is read as people save it, and keeps its names only if asked', async (t) => {
  const json = printableJson(named);
  const forms = [
    json,
    JSON.stringify(named),
    Buffer.from(`\uFEFF${json}`, 'utf16le'),
    gzipSync(json),
  ];
  for (const form of forms) {
    const saved = await reportOf(fileOf('saved.json', form), { tasks: true });
    t.same([saved.tasks, saved.findings], [named.tasks, named.findings]);
  }
  const stripped = await reportOf(fileOf('saved.json', json));
  t.notMatch(JSON.stringify(stripped), NAMES);
  t.equal(
    stripped.sources.reduce((sum, { wakeups }) => sum + wakeups, 0),
    named.wakeups,
  );
  t.match(compareReports(stripped, unnamed), {
    warnings: [/names were on only for the data before/],
  });

  await t.rejects(reportOf(fileOf('a.json', json.slice(0, 999))), /a\.json is not valid JSON/);
  await t.rejects(reportOf(fileOf('b.json', '{"code": 1}')), /not that of .*\/from is required/);
  await t.rejects(reportOf(fileOf('c.json', '{"changes": {}}')), /is a comparison/);
});

t.test('a live host gives the same, and is compared with a saved report', async (t) => {
  await new Client({ url }).sendTrace('web', programText('qemu-6.12-idle'), { tasks: true });
  const live = await reportOfHost('web', { url, tasks: true, hz: 100 });
  const countsOf = ({ tasks }) => tasks.map(({ task, ran, caused }) => [task, ran, caused]);
  t.same([live.wakeups, countsOf(live)], [named.wakeups, countsOf(named)]);
  t.match(live.warnings, [/^--hz has no effect/]);
  t.notMatch(JSON.stringify(await reportOfHost('web', { url })), NAMES);

  const args = ['report', '-', '--host', 'web', '--url', url, '--tasks', '--json'];
  const { stdout } = await wakecast(args, { input: JSON.stringify(live) });
  t.match(JSON.parse(stdout), {
    before: { wakeups: named.wakeups },
    after: { host: 'web' },
    changes: {
      perSecond: { difference: 0, significant: null },
      warnings: [/share 14.0 s of the same/],
    },
  });
  await t.rejects(reportOfHost('nobody', { url }), { status: 404 });
});

t.test('a file whose clock goes back says how much is left out', async (t) => {
  const rebooted = await reportOf(fileOf('rebooted.txt', sleeps({ fromS: 5000 }) + sleeps()));
  t.has(rebooted, { wakeups: 400, leftOut: 1200 });
  t.match(
    describeReport(rebooted),
    "warning: The report leaves out 1,200 of the file's 2,400 events",
  );
  t.match(rebooted.warnings[1], /steps back by .* at line 2001/);

  const twice = await reportOf(fileOf('twice.txt', sleeps() + sleeps()));
  t.ok(twice.perSecond.mean < 220, 'the second copy does not double the rate');
  t.match(twice.warnings[0], /^The report leaves out/);
});

t.test('a trace with only a header says that it has no events', async (t) => {
  const report = await reportOf(fileOf('header.txt', '# tracer: nop\n#\n'));
  t.match(describeReport(report), 'header.txt: no events to report on');
});

t.test('names stay text on the screen and in JSON', async (t) => {
  t.equal(
    printable('a\x1b[2J\u009b\u202e\u200b\u2028é'),
    'a\\x1b[2J\\x9b\\u{202e}\\u{200b}\\u{2028}é',
  );
  const [task, irqName] = ['\u009b2J\u202eapp', 'e\u009b0m\u2066'];
  const path = fileOf('names.txt', sleeps({ task, irqName }));
  const report = await reportOf(path, { tasks: true });
  const other = await reportOf(fileOf('other.txt', sleeps()), { tasks: true });
  const comparison = describeComparison(report, other, compareReports(report, other));
  for (const text of [describeReport(report), comparison, printableJson(report)]) {
    t.notMatch(text, /[\u009b\u202e\u2066]/);
  }
  t.match(describeReport(report), 'irq 30 (e\\x9b0m\\u{2066}) wakes CPUs 200 times a second');
  t.equal(JSON.parse(printableJson(report)).tasks[0].task, task);
});

t.test('a host with many CPUs fits one screen', async (t) => {
  const screen = describeReport(
    await reportOf(fileOf('many.txt', sleeps({ cpus: 20, seconds: 1.2 }))),
  );
  t.match(screen, /^ +other 13 +200 each/m);
  t.ok(screen.split('\n').length <= 45);
});

t.test('--idle-states takes a list, JSON, a listing or a folder', async (t) => {
  const states = [
    { name: 'POLL', targetResidencyUs: 0, exitLatencyUs: 0 },
    { name: 'C6', targetResidencyUs: 600, exitLatencyUs: 133 },
    { name: 'C8', targetResidencyUs: 5000, exitLatencyUs: 900, disabled: true },
  ];
  const files = [0, 1].flatMap((cpu) =>
    states.flatMap(({ name, targetResidencyUs, exitLatencyUs, disabled }, i) =>
      Object.entries({
        name,
        residency: targetResidencyUs,
        latency: exitLatencyUs,
        disable: +!!disabled,
      }).map(([file, value]) => [`cpu/cpu${cpu}/cpuidle/state${i}/${file}`, `${value}\n`] as const),
    ),
  );
  for (const [path, value] of files) fileOf(path, value);
  const values = [
    'POLL:0:0, C6:600:133,C8:5000:900:disabled',
    JSON.stringify(states),
    fileOf('states.json', JSON.stringify({ idleStates: states })),
    fileOf('host.json', JSON.stringify({ settings: { idleStates: states } })),
    join(folder, 'cpu'),
  ];
  for (const value of values) t.strictSame(await idleStatesFrom(value), states, value);

  const lines = files.map(([path, value]) => `/sys/devices/system/${path}:${value}`).sort();
  const listing = `$ grep . state*/name\n${lines.join('')}`;
  t.strictSame(
    await idleStatesFrom(fileOf('listing.txt', listing.replaceAll('\n', '\r\n'))),
    states.map((state) => ({ ...state, cpus: '0-1' })),
  );
  const mixed = listing.replace(
    'cpu1/cpuidle/state1/residency:600',
    'cpu1/cpuidle/state1/residency:9',
  );
  t.has((await idleStatesFrom(fileOf('mixed.txt', mixed)))[4], { targetResidencyUs: 9, cpus: '1' });

  const faults: [string, RegExp][] = [
    ['absent.json', /no file or folder absent.json/],
    ['C1:2', /"C1:2" is not NAME:RESIDENCY:LATENCY/],
    ['[{"name": "C1"}]', /\/idleStates\/0\/targetResidencyUs is required/],
    ['{"hz": 250}', /no idleStates/],
    [fileOf('binary', Buffer.alloc(99)), /is not text/],
    ['[]', /lists no idle states/],
    [Array(17).fill('C:1:1').join(), /at most 16 idle states/],
    [folder, /holds no cpuN\/cpuidle/],
    [
      fileOf('part.txt', lines.filter((l) => !l.includes('latency')).join('')),
      /lacks cpu0\/cpuidle\/state0\/latency/,
    ],
  ];
  for (const [value, message] of faults) await t.rejects(idleStatesFrom(value), message);
});

t.test('sleeps are judged by those states', async (t) => {
  const path = fileOf('sleeps.txt', sleeps());
  const idleStates = await idleStatesFrom('POLL:0:0,C6:600:133,C8:5000:900');
  const screen = describeReport(await reportOf(path, { idleStates }));
  t.match(screen, /^ +1 C6 +400 +95.0% +50.0% +50.0%/m);
  t.match(screen, /50% of sleeps were too deep\. 200 of 400 in C6 .*\s+.*irq 30\s+\(eth0\)/);
  const lacking = await reportOf(path, { idleStates: idleStates.slice(0, 1) });
  t.match(lacking.warnings.join(), /lack state 1/);
});

t.test('it takes one input or two', async (t) => {
  const [none, three] = await Promise.all([
    wakecast(['report']),
    wakecast(['report', 'a', 'b', '--host=c']),
  ]);
  t.match(none, { code: 1, stderr: 'Name a trace file, or a live host' });
  t.match(three, { code: 1, stderr: 'or two to compare, and not 3' });
});
