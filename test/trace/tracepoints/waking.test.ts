import t from 'tap';
import { TraceReader } from '../../../src/trace/reader.ts';
import { briefs, ftrace, read, readPosts } from '../support.ts';

const HEAD = '            task-5     [001]   1.000000: sched_waking:';
const PERF = '            task     5 [001]   1.000000: sched:sched_waking:';
const SYMBOL = ' ffffffff8111a2b3 try_to_wake_up ([kernel.kallsyms])';
const kernel = (name: string) => `comm=${name} pid=7 prio=120 target_cpu=012`;

const SPELLINGS: ((name: string) => string)[] = [
  (name) => `${HEAD} ${kernel(name)}`,
  (name) => `${HEAD} comm=${name} pid=7 prio=120 success=1 target_cpu=012`,
  (name) => `${HEAD}     ${name}:7 [120] success=1 CPU:012`,
  (name) => `${HEAD}     ${name}:7 [-1] CPU:012`,
  (name) => `${HEAD} comm=${name} pid=0x7 (7) prio=0x78 (120) target_cpu=0xc (12)`,
  (name) => `${PERF} ${kernel(name)}${SYMBOL}`,
  (name) => `${PERF} ${name}:7 [120] CPU:012${SYMBOL}`,
  (name) =>
    `[1.0] h sched_waking: { cpu_id = 1 }, { comm = "${name}", tid = 7, prio = 20, target_cpu = 12 }`,
];
const NAMES = ['secret', '', 'a pid=3 b', 'a target_cpu=3 ', 'a:3 [1] CPU:4 ', '}, { '];

t.test('every spelling gives the waking, whatever the task is called', async (t) => {
  for (const spell of SPELLINGS) {
    t.same(
      NAMES.flatMap((name) => briefs(read([spell(name)]))),
      NAMES.map(() => 'waking 1 1000000000 target=12 pid=7'),
      spell('a'),
    );
  }
});

t.test('sched_wakeup counts only until the trace shows sched_waking', async (t) => {
  const line = (name: string) => `${ftrace(1, 1, `${name}: ${kernel('a')}`)}\n`;
  const posts = readPosts(['sched_wakeup', 'sched_waking', 'sched_wakeup'].map(line));
  t.same(
    posts.map(({ batch }) => batch.events.length),
    [1, 1, 0],
  );
});

t.test('a wake on the same CPU counts only if that CPU ran no task', async (t) => {
  const fromIdle = ftrace(12, 1, `sched_waking: ${kernel('a')}`);
  t.same(briefs(read([fromIdle, fromIdle.replace('<idle>-0', 'task-5')])), [
    'waking 12 1000000000 target=12 pid=7',
  ]);
});

t.test('a CPU that is cut short or out of range gives no event', async (t) => {
  const line = `${HEAD} ${kernel('a')}`;
  const whole = `${line}\n`;
  t.equal(new TraceReader().read(whole + line).batch.events.length, 2);
  t.equal(new TraceReader().read(whole + line.slice(0, -1)).batch.events.length, 1);
  t.match(read([line, `${line}00000`]), { unreadable: { count: 1 } });
});
