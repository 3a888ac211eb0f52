import t from 'tap';
import { NS_PER_S, type Time } from '../../../src/model/time.ts';
import type { TraceReading } from '../../../src/trace/reader.ts';
import { brief, briefs, ftrace, linesOf, load, ofType, read, readPosts } from '../support.ts';

const WALL = 1_800_000_000;
const TICK = 'tick_nohz_handler';
const ns = (seconds: number) => `${Math.round(seconds * 1000)}000000`;
const seconds = ({ s, ns }: Time) => Number((s + ns / NS_PER_S).toFixed(3));

const arm = (at: number, id: string, due: number, cpu = 0) =>
  ftrace(cpu, at, `hrtimer_start: hrtimer=${id} function=f expires=${ns(due)} mode=ABS`);
const ran = (at: number, id: string, now: number, name = 'f', cpu = 0) =>
  ftrace(cpu, at, `hrtimer_expire_entry: hrtimer=${id} function=${name} now=${ns(now)}`);
const wheel = (at: number, id: string, now: number, cpu = 0) =>
  ftrace(
    cpu,
    at,
    `timer_start: timer=${id} expires=${now + 50} [timeout=50] bucket_expiry=${now + 50} cpu=${cpu} flags=`,
  );

/** Each timer's expiry in seconds, as a host has it after the events. */
function pending(...readings: TraceReading[]): Record<string, number> {
  const timers = new Map<string, number>();
  for (const event of readings.flatMap(({ batch }) => batch.events)) {
    if (event.type === 'timer') timers.set(event.id, seconds(event.expires));
    else if ('id' in event) timers.delete(event.id);
    if (event.type !== 'resume') continue;
    for (const [id, due] of timers)
      timers.set(id, Number((due + event.suspendedNs / NS_PER_S).toFixed(3)));
  }
  return Object.fromEntries(timers);
}

/** The same, which must not depend on where the trace is cut. */
function placed(...lines: string[]): Record<string, number> {
  const whole = pending(read(lines));
  t.same(pending(...readPosts(lines.map((line) => `${line}\n`))), whole, 'a post for each line');
  return whole;
}

t.test('four clocks, on any trace clock, whichever is read first', async (t) => {
  for (const [monotonic, slept] of [
    [0, 0],
    [0, 3600],
    [-3600, 3600],
    [0.027, 3600],
    [400, 3600],
  ] as const) {
    const offsets = Object.entries({ m: monotonic, b: monotonic + slept, w: WALL, t: WALL + 37 });
    for (const order of [offsets, offsets.toReversed()]) {
      const lines = [
        ...order.map(([id, offset]) => ran(5000, id, 5000 + offset)),
        ...order.map(([id, offset]) => arm(5000.1, `new-${id}`, 5000.2 + offset)),
      ];
      const expected = Object.fromEntries(order.map(([id]) => [`new-${id}`, 5000.2]));
      t.same([placed(...lines), read(lines).warnings], [expected, []], `${monotonic}, ${slept}`);
    }
  }
});

t.test('a frequent timer on boot time leaves the monotonic offset alone', async (t) => {
  const boot = Array.from({ length: 30 }, (_, i) => ran(100 + i / 100, 'b', 3700 + i / 100));
  t.same(placed(...boot, arm(101, 'm', 102)), { m: 102 });
  t.same(placed(ran(99, 'm', 99), ...boot, arm(101, 'm', 102)), { m: 102 });
});

t.test('a timer waits for its clock, and the warning goes when it is placed', async (t) => {
  for (const offset of [WALL, -3600]) {
    const lines = [arm(5000, 'a', 5009 + offset), ran(5001, 'x', 5001 + offset)];
    t.same([placed(...lines), read(lines).warnings], [{ a: 5009 }, []]);
    t.match(read(lines.slice(0, 1)).warnings, [/left out/]);
  }
});

t.test('a doubt is warned of, until the timer has shown its clock', async (t) => {
  const clocks = [ran(100, 'm', 100, TICK), ran(100, 'b', 105)];
  const lines = [...clocks, arm(100, 'a', 107)];
  t.match([placed(...lines), read(lines).warnings], [{ a: 107 }, [/may be misplaced/]]);
  lines.push(ran(102, 'a', 107), arm(102, 'a', 109));
  t.same([placed(...lines), read(lines).warnings], [{ a: 104 }, []]);
});

t.test('a suspend that the trace clock counts', async (t) => {
  const before = [
    ...[ran(100, 'k', 100, TICK), ran(100, 'w', WALL), wheel(100, 'j0', 1000)],
    ...[wheel(100.4, 'j1', 1100), arm(100.4, 'm1', 110), arm(100.4, 'w1', WALL + 100)],
  ];
  const after = [wheel(160.5, 'j2', 1125), arm(160.5, 'm2', 101), arm(160.5, 'w2', WALL + 61)];
  const lines = [...before, ...after, ran(160.504, 'k', 100.504, TICK), wheel(160.6, 'j3', 1150)];
  t.match(placed(...lines), {
    j1: 160.6,
    m1: 170,
    w1: 200,
    j2: 160.7,
    m2: 161,
    w2: 161,
    j3: 160.8,
  });
  const events = briefs(read(lines));
  t.equal(
    events.find((event) => event.includes(' 160')),
    'resume 0 160500000000 suspendedNs=60000000000',
  );
  t.match(placed(...lines, arm(161, 'b', 161.1)), { b: 161.1 }, 'boot time follows from it');
});

t.test('a timer on boot time that runs first does not hide a suspend', async (t) => {
  const lines = [ran(100, 'k', 100, TICK), ran(160, 'b', 160), ran(160.001, 'k', 100.001, TICK)];
  t.same(ofType(read(lines), 'resume').map(brief), [
    'resume 0 160000000000 suspendedNs=60000000000',
  ]);
});

t.test('a silence with no lag is no suspend, nor is a lag with no silence', async (t) => {
  t.same(ofType(read([ran(100, 'a', 100), ran(160, 'a', 160)]), 'resume'), []);
  t.same(ofType(read([ran(5000, 'b', 5000), ran(5001, 'a', 1401)]), 'resume'), []);
});

t.test('one that it leaves out brings the other clocks forward', async (t) => {
  const before = [
    ...[ran(100, 'k', 100, TICK), ran(100, 'w', WALL), ran(100, 'b', 3700)],
    ...[arm(100, 'm', 200), arm(100, 'w', WALL + 100), arm(100, 'b', 3800)],
  ];
  for (const reading of [ran(101, 'x', WALL + 61), ran(101, 'x', 3761)]) {
    t.same(placed(...before, reading), { m: 200, w: 140, b: 140 });
    t.same(ofType(read([...before, reading]), 'resume'), []);
  }
  t.equal(ofType(read([...before, 'CPU:0 [LOST EVENTS]', ran(101, 'x', 3761)]), 'timer').length, 3);
});

t.test('a trace whose own clock is the wall clock', async (t) => {
  const line = (name: string, fields: string) =>
    `[${WALL}.0] h timer_hrtimer_${name}: { cpu_id = 0 }, { hrtimer = ${fields} }`;
  const lines = [
    line('start', `1, expires = ${ns(WALL + 2)}`),
    line('expire_entry', `2, now = ${ns(WALL)}`),
    line('start', `3, expires = ${ns(503)}`),
    line('expire_entry', `4, now = ${ns(500)}`),
  ];
  t.same(placed(...lines), { 1: WALL + 2, 3: WALL + 3 });
});

t.test('files that come CPU by CPU pass a suspend once', async (t) => {
  const file = (cpu: number) => [
    ...[
      arm(100, `a${cpu}`, 110, cpu),
      wheel(100, `i${cpu}`, 1000, cpu),
      ran(100.1, 'k', 100.1, TICK, cpu),
    ],
    ...[wheel(100.4, `j${cpu}`, 1100, cpu), ran(160.5, 'k', 100.5, TICK, cpu)],
    ...[arm(160.6, `b${cpu}`, 101, cpu), wheel(160.6, `l${cpu}`, 1150, cpu)],
  ];
  const reading = read([...file(0), ...file(1)], 250);
  const expiries = (cpu: number) =>
    ofType(reading, 'timer').flatMap((timer) =>
      timer.cpu === cpu ? [seconds(timer.expires)] : [],
    );
  t.same(expiries(0), [110, 100.2, 100.6, 161, 160.8]);
  t.same([expiries(1), ofType(reading, 'resume').length], [expiries(0), 1]);
});

for (const name of ['qemu-6.1-idle', 'qemu-6.12-idle']) {
  t.test(`${name} gives the same expiries CPU by CPU`, async (t) => {
    const lines = linesOf(load(`recordings/programs/${name}.txt.gz`)).filter(
      (line) => line[0] !== '#',
    );
    const files = ['0', '1', '2', '3', '4', '5', '6', '7']
      .map((cpu) => lines.filter((line) => line.includes(` [00${cpu}] `)).join(''))
      .filter((file) => file !== '');
    const sorted = read([lines.join('')]);
    const split = readPosts(files);
    const key = ({ id, cpu, ts }: { id: string; cpu: number; ts: Time }) =>
      `${id} ${cpu} ${ts.s} ${ts.ns}`;
    const expected = new Map(ofType(sorted, 'timer').map((timer) => [key(timer), brief(timer)]));
    const timers = split.flatMap((reading) => ofType(reading, 'timer'));
    const common = timers.filter((timer) => expected.has(key(timer)));
    t.ok(common.length > 0.99 * expected.size, 'only those that waited for the tick rate differ');
    t.same(
      common.filter((timer) => expected.get(key(timer)) !== brief(timer)),
      [],
    );
    t.same(
      split.flatMap((reading) => ofType(reading, 'resume')),
      [],
    );
    t.equal(split.at(-1)?.batch.hz, 250);
  });
}

t.test('warnings about what is missing are repeated until it comes', async (t) => {
  const warnings = (...lines: string[]) =>
    readPosts(lines.map((line) => `${line}\n`)).map((post) => post.warnings.join().slice(0, 12));
  t.same(warnings(ftrace(0, 1, 'other: a=1'), '#', wheel(1, 'a', 1000), '#', wheel(2, 'a', 1250)), [
    ...['The trace ha', 'The trace ha', 'Wheel timers', 'Wheel timers', ''],
  ]);
});

t.test("an expiry of Perfetto's with no cancel before it is warned of", async (t) => {
  t.match(read([ran(1, 'a', 1), ftrace(0, 2, 'hrtimer_expire_entry: function=f')]).warnings, [
    /Perfetto/,
  ]);
});
