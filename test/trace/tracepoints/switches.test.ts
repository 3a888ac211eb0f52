import t from 'tap';
import { briefs, ftrace, ofType, read, readPosts } from '../support.ts';

const kernel = (name: string, pid: number) =>
  `prev_comm=${name} prev_pid=5 prev_prio=120 prev_state=S ==> next_comm=${name} next_pid=${pid} next_prio=120`;
const plugin = (name: string, pid: number) => `${name}:5 [120] S ==> ${name}:${pid} [-1]`;
const HEAD = '            task-5     [001]   1.000000: sched_switch:';
const PERF = '            task     5 [001]   1.000000: sched:sched_switch:';
const SYMBOL = ' ffffffff8111a2b3 __schedule ([kernel.kallsyms])';

const SPELLINGS: ((name: string, pid: number) => string)[] = [
  (name, pid) => `${HEAD} ${kernel(name, pid)}`,
  (name, pid) => `${HEAD}     ${kernel(name, pid).replace('S ==>', '0x1')}`,
  (name, pid) => `${HEAD}     ${plugin(name, pid)}`,
  (name, pid) => `${HEAD} next_comm=${name} next_pid=0x${pid} (${pid}) next_prio=0x78 (120)`,
  (name, pid) => `${PERF} ${kernel(name, pid)}`,
  (name, pid) => `${PERF} ${kernel(name, pid)}${SYMBOL}`,
  (name, pid) => `${PERF} ${plugin(name, pid)}`,
  (name, pid) => `${PERF} ${plugin(name, pid)}${SYMBOL}`,
  (name, pid) =>
    `[1.0] h sched_switch: { cpu_id = 1 }, { prev_comm = "${name}", prev_tid = 5, prev_prio = 20, ` +
    `prev_state = 1, next_comm = "${name}", next_tid = ${pid}, next_prio = 20 }`,
];
const NAMES = [
  'secret',
  '',
  'a next_pid=0 b',
  'a next_pid=3 b',
  'a:0 [1] ==> ',
  ', next_tid = 0,',
  '}, { ',
];

t.test('every spelling gives the switch, whatever the tasks are called', async (t) => {
  for (const spell of SPELLINGS) {
    const seen = NAMES.flatMap((name) => briefs(read([spell(name, 7), spell(name, 0)])));
    const pair = ['switch 1 1000000000 toIdle=false', 'switch 1 1000000000 toIdle=true'];
    t.same(
      seen,
      NAMES.flatMap(() => pair),
      spell('a', 7),
    );
  }
});

const to = (pid: number) => `${HEAD} ${kernel('a', pid)}`;

t.test('a switch between tasks counts only while the state is unknown', async (t) => {
  const fromIdle = to(7).replace('task-5', '<idle>-0');
  const lines = [to(7), to(8), 'CPU:1 [LOST 1 EVENTS]', to(9), to(7), fromIdle, to(0)];
  const events = readPosts(lines.map((line) => `${line}\n`)).map((reading) =>
    ofType(reading, 'switch').map(({ toIdle }) => toIdle),
  );
  t.same(events, [[false], [], [], [false], [], [false], [true]]);
});

t.test('cpu_idle ends switches and inTask, on its own CPU', async (t) => {
  const vector = (cpu: number) =>
    ftrace(cpu, 1, 'reschedule_entry: vector=253').replace('<idle>-0', 'task-5');
  const reading = read([ftrace(1, 1, 'cpu_idle: state=1 cpu_id=1'), to(7), vector(1), vector(0)]);
  t.same(briefs(reading).slice(1), [
    'vector 1 1000000000 name=reschedule kind=ipi',
    'vector 0 1000000000 name=reschedule kind=ipi inTask=true',
  ]);
  t.equal(reading.ignored, 1);
});

t.test("LTTng's tid context shows the task", async (t) => {
  const line = (tid: number) =>
    `[1.0] irq_handler_entry: { cpu_id = 1 }, { procname = "a b", tid = ${tid} }, { irq = 2, name = "a" }`;
  const irqs = ofType(read([line(0), line(9)]), 'irq');
  t.same(
    irqs.map((irq) => 'inTask' in irq),
    [false, true],
  );
});
