/** Task names: read from every format when asked for, and taken out of text when not. */
import { readdirSync } from 'node:fs';
import t from 'tap';
import { TIME_MAX } from '../../../src/model/time.ts';
import { NameBlanker } from '../../../src/trace/blank/blanker.ts';
import { decodePiece } from '../../../src/trace/blank/decode-piece.ts';
import { RingBufferDecoder } from '../../../src/trace/formats/ring-buffer/decoder.ts';
import { parseRecordLayout } from '../../../src/trace/formats/ring-buffer/layout.ts';
import { detectEncoding } from '../../../src/trace/input/bytes.ts';
import { TraceOutput } from '../../../src/trace/output.ts';
import { TraceReader } from '../../../src/trace/reader.ts';
import { TracepointInterpreter } from '../../../src/trace/tracepoints/interpreter.ts';
import { bytesOf, field, header, page, PAGE_LAYOUT } from '../formats/pages.ts';
import { briefs, linesOf, load } from '../support.ts';

const LOAD = linesOf(load('recordings/programs/qemu-6.12-load.txt.gz')).slice(0, 12_000);
const NAMES = [
  ...['Web Content', 'kworker/u8:2-1', '#a [003] d:', ' next_pid=7 x', 'a next_comm=b'],
  ...[' prev_state=R', 'a:0 [1] R ==> b', 'a: b', '__proto__', 'café 日本', '(1)', '"q\\'],
];

const namesIn = (events: readonly object[]) =>
  events.map((event: { task?: string; byTask?: string }) => event.task ?? event.byTask ?? null);
const named = (text: string | Buffer) => new TraceReader().read(text, { tasks: true });
const textOf = (lines: string[]) => lines.join('\n') + '\n';

/** A line of CPU 0, so many µs after second 5. With no flags, it is as trace-cmd prints it. */
const line = (task: string, pid: number, flags: string, us: number, event: string) =>
  `${task.padStart(16)}-${pid} [000] ${flags} 5.${String(us).padStart(6, '0')}: ${event}`;
const switchTo = (next: string, pid: number, prev = 'swapper/0') =>
  `sched_switch: prev_comm=${prev} prev_pid=0 prev_prio=120 prev_state=R ==> ` +
  `next_comm=${next} next_pid=${pid} next_prio=120`;
const WAKING = 'sched_waking: comm=woken pid=9 prio=120 target_cpu=001';
const IRQ = 'irq_handler_entry: irq=1 name=eth0';
const timer = (callback: string) =>
  `hrtimer_start: hrtimer=ab12 function=${callback} expires=5100000000 softexpires=5100000000`;

/** In each format: a switch from idle to the task, and then a waking by it. */
function formsOf(name: string): Record<string, string[]> {
  const plugin = `sched_switch:         ${name}:0 [120] R ==> ${name}:42 [120]`;
  const quoted = JSON.stringify(name);
  const then = line('<...>', 42, '', 2, WAKING);
  return {
    ftrace: [line('<idle>', 0, 'd..2.', 1, switchTo(name, 42, name)), then],
    'trace-cmd': [line('<idle>', 0, '', 1, plugin), then],
    perf: [
      `         swapper     0 [000] 5.000001: sched:${switchTo(name, 42)}`,
      `             :42    42 [000] 5.000002: sched:${WAKING}`,
    ],
    babeltrace: [
      `[5.000001] h sched_switch: { cpu_id = 0 }, { prev_comm = ${quoted}, prev_tid = 0, ` +
        `prev_prio = 20, prev_state = 0, next_comm = ${quoted}, next_tid = 42, next_prio = 20 }`,
      `[5.000002] h sched_waking: { cpu_id = 0 }, { comm = ${quoted}, tid = 9, prio = 20, target_cpu = 1 }`,
    ],
  };
}

/** In each format: a waking whose own line is all that names its task. */
const columnsOf = (name: string) => [
  line(name, 42, 'd..2.', 2, WAKING),
  `buffer: ${line(name, 42, '', 2, WAKING)}`,
  `${name.padStart(16)}-42 (   40) [000] d..2 5.000002: ${WAKING}`,
  `${name.padStart(16)}    40/42 [000] 5.000002: sched:${WAKING}`,
  `[5.000002] h sched_waking: { cpu_id = 0 }, { tid = 42, procname = ${JSON.stringify(name)} }, ` +
    '{ comm = "woken", tid = 9, prio = 20, target_cpu = 1 }',
];

t.test('awkward names are read whole from every format', async (t) => {
  for (const name of NAMES) {
    const texts = [...Object.values(formsOf(name)), ...columnsOf(name).map((one) => [one])];
    t.same(
      texts.map((lines) => namesIn(named(textOf(lines)).batch.events)),
      texts.map((lines) => lines.map(() => name.trim())),
      name,
    );
  }
});

t.test('a name that is cut in a character, too long, or no name', async (t) => {
  const cut = Buffer.from('ÄÖÜäöüßé').toString('latin1').slice(0, 15);
  const whole = Buffer.from('é').toString('latin1');
  const lines = [switchTo(cut, 1), switchTo(whole, 2, cut), switchTo('x'.repeat(99), 3)];
  const text = textOf([...lines, switchTo('', 4)].map((one) => line('<idle>', 0, '', 1, one)));
  t.same(namesIn(named(Buffer.from(text, 'latin1')).batch.events), [
    ...['ÄÖÜäöüß', 'é', 'x'.repeat(64), null],
  ]);
  const unknown = named(textOf([line('<...>', 7, '', 1, WAKING), line(':7', 7, '', 2, WAKING)]));
  t.same([namesIn(unknown.batch.events), unknown.hasTaskNames], [[null, null], false]);
});

t.test('a record is the doing of the running task, unless an interrupt made it', async (t) => {
  const by = (...lines: string[]) => namesIn(named(textOf(lines)).batch.events).at(-1);
  const irq = line('app', 7, 'd.h1.', 100, IRQ);
  const waking = (flags: string, us: number) => line('app', 7, flags, us, WAKING);
  for (const flags of ['d.h1.', 'dNH2.', 'd.z1', 'd..Z1..']) t.equal(by(waking(flags, 1)), null);
  t.equal(by(line('swapper', 0, 'd..2.', 1, WAKING)), null, 'the idle task');
  t.equal(by(irq, waking('d..2.', 101)), 'app', 'the flags show that the interrupt is over');
  t.equal(by(irq, waking('d..2.', 101), waking('d.s2.', 102)), 'app');
  for (const flags of ['d.s2.', '']) {
    t.equal(by(waking(flags, 101)), 'app', 'as over loopback');
    t.equal(by(irq, waking(flags, 150)), null, "the device's doing");
    t.equal(by(irq, waking(flags, 400)), 'app');
    t.equal(by(irq, line('<idle>', 0, '', 101, switchTo('app', 7)), waking(flags, 150)), 'app');
  }
  const expiry = 'hrtimer_expire_entry: hrtimer=cd34 function=f now=5000100000';
  t.equal(by(line('app', 7, '', 100, expiry), waking('', 101)), null);
  t.equal(by(irq, line('app', 7, '', 101, timer('hrtimer_wakeup'))), 'app', 'only a task sleeps');
  t.equal(by(line('app', 7, 'd..1.', 1, timer('it_real_fn'))), 'app');
  for (const callback of ['tick_nohz_handler', 'dl_task_timer', 'hrtick'])
    t.equal(by(line('app', 7, 'd..1.', 1, timer(callback))), null, callback);
  const switched = line('<idle>', 0, '', 1, switchTo('first', 7));
  t.equal(by(switched, waking('', 2)), 'first', 'the switch goes before the column');
  t.equal(by(switched, line('other', 8, '', 2, WAKING)), 'other');
  t.equal(by(switched, 'CPU:0 [LOST 3 EVENTS]', waking('', 2)), 'app');
});

t.test('with cpu_idle, only a switch from idle gives an event', async (t) => {
  const text = textOf([
    line('<idle>', 0, '', 1, 'cpu_idle: state=4294967295 cpu_id=0'),
    line('<idle>', 0, '', 2, switchTo('a', 7)),
    line('a', 7, '', 3, switchTo('b', 8)),
    line('b', 8, '', 4, switchTo('swapper/0', 0)),
  ]);
  t.same(briefs(named(text)), [
    'wake 0 5000001000',
    'switch 0 5000002000 toIdle=false task=a pid=7',
  ]);
  const unasked = new TraceReader().read(text);
  t.same([briefs(unasked), unasked.hasTaskNames], [['wake 0 5000001000'], true]);
});

t.test('binary records give the same names and contexts', async (t) => {
  const common = field('unsigned char common_flags', 2, 1) + field('int common_pid', 4, 4);
  const layouts = [
    `name: sched_switch\nID: 1\n${common}${field('char next_comm[16]', 8, 16)}${field('pid_t next_pid', 24, 4)}`,
    `name: sched_waking\nID: 2\n${common}${field('pid_t pid', 8, 4)}${field('int target_cpu', 12, 4)}`,
  ].map((text) => parseRecordLayout(text)!);
  const comm = Buffer.concat([Buffer.from('é app\0old')], 16);
  const waking = (flags: number) => bytesOf(4, header(4, 1), 2 + flags * 2 ** 16, 42, 9, 1);
  const entries = [bytesOf(4, header(7, 1), 1, 0), comm, bytesOf(4, 42)];
  const pages = [page(0, [...entries, ...[0x01, 0x09, 0x11, 0x41].map(waking)])];
  const decoder = new RingBufferDecoder([{ cpu: 0, nextPage: () => pages.shift() }], {
    pages: PAGE_LAYOUT,
    records: layouts,
    names: {} as never,
  });
  const out = new TraceOutput();
  decoder.poll();
  decoder.decode(TIME_MAX, 10, new TracepointInterpreter({}, out, null, true));
  t.same(namesIn(out.events), ['é app', 'é app', null, 'é app', null]);
});

t.test('where a trace is cut changes no name', async (t) => {
  const withNames = (briefs: string[]) => briefs.filter((one) => /task=/i.test(one));
  let reader = new TraceReader();
  const cut: string[] = [];
  for (let at = 0; at < LOAD.length; at += 97) {
    cut.push(...briefs(reader.read(LOAD.slice(at, at + 97).join(''), { tasks: true })));
    reader = new TraceReader(JSON.parse(JSON.stringify(reader.save())));
  }
  t.ok(withNames(cut).length > 500);
  t.equal(withNames(cut).join('\n'), withNames(briefs(named(LOAD.join('')))).join('\n'));
});

t.test('a timer that waits keeps its name, until a piece is read without names', async (t) => {
  const wheel = (id: number, us: number, now: number) =>
    line(
      'secret',
      7,
      'd..1.',
      us,
      `timer_start: timer=a${id} function=f expires=${now + 900} [timeout=900] cpu=0 idx=1 flags=`,
    );
  const onWallClock = timer('timerfd_tmrproc').replaceAll('=5100000000', '=1800000000000000000');
  const first = [line('<idle>', 0, '', 1, switchTo('secret', 7)), wheel(1, 2, 1000)];
  const reader = new TraceReader();
  reader.read(textOf([...first, line('secret', 7, 'd..1.', 3, onWallClock)]), { tasks: true });
  const next = textOf([wheel(2, 400_002, 1100)]);
  const kept = new TraceReader(reader.save()).read(next, { tasks: true, hz: 250 });
  t.same(namesIn(kept.batch.events), ['secret', 'secret']);
  t.equal(JSON.stringify(reader.save()).match(/secret/g)!.length, 3);
  t.notMatch(JSON.stringify([reader.read(next, { hz: 250 }), reader.save()]), 'secret');
});

t.test('blanked text reads as the original does, however it ends', async (t) => {
  const fixtures = ['forms', 'faults'].flatMap((folder) =>
    readdirSync(`test/fixtures/${folder}`)
      .filter((name) => /\.(txt|csv|html)$/.test(name))
      .map((name) => load(`test/fixtures/${folder}/${name}`).slice(0, 20_000)),
  );
  const forms = NAMES.map((name) =>
    textOf([...Object.values(formsOf(name)).flat(), ...columnsOf(name)]),
  );
  const cuts = Array.from({ length: forms[0]!.length }, (_, end) => forms[0]!.slice(0, end));
  const outcome = (text: string, diagnose?: () => Error | undefined) => {
    try {
      return JSON.stringify({ ...new TraceReader().read(text), hasTaskNames: null });
    } catch (error) {
      return String(diagnose?.() ?? error);
    }
  };
  const differing = [LOAD.join(''), ...fixtures, ...forms, ...cuts].filter((text) => {
    const piece = new NameBlanker().blank(text);
    return outcome(piece.text, piece.diagnose) !== outcome(text);
  });
  t.same(differing, []);
});

t.test('no name is left in blanked text', async (t) => {
  const lines = [
    ...['# cmdline : perf record secret', '<html>', '<script>ps = "secret"', 'root 7 secret'],
    ...Object.values(formsOf('secret')).flat(),
    ...columnsOf('secret'),
    line('secret', 7, '', 3, 'tracing_mark_write: B|7|secret'),
    line('secret', 7, '', 3, 'sched_switch: prev_comm=secret prev_'),
    line('secret', 7, '', 3, switchTo('secret', 8).replaceAll(' ', '\t')),
    line('secret', 7, '', 3, columnsOf('secret')[0]!),
    `${line('secret', 7, '', 3, IRQ)}\\n\\`,
    '          secret [000] 5.000003: irq:' + IRQ,
    '          secret     7 [000] 5.000003: PERF_RECORD_LOST lost 3',
    '[5.000003] h sched_process_exec: { cpu_id = 0 }, { filename = "/bin/secret" }',
    ...['\t    7f12 main (/usr/bin/secret)', '          secret-7   [0'],
  ];
  const piece = new NameBlanker().blank(textOf(lines));
  t.notMatch(piece.text, /secret|woken/);
  t.ok(piece.hadNames);
  t.strictSame(new TraceReader().read(piece.text), {
    ...new TraceReader().read(textOf(lines)),
    hasTaskNames: false,
  });
  t.notOk(new NameBlanker().blank(piece.text).hadNames);
  const tabbed = formsOf('secret').babeltrace![1]!.replaceAll(' ', '\t');
  t.notMatch(new NameBlanker().blank(tabbed).text, 'secret');
  const rows = 'eth0,5000,0,7\n';
  t.equal(new NameBlanker().blank(rows).text, rows, 'rows whose header was sent earlier');
});

t.test("a browser's pieces are decoded for it, and binary ones refused", async (t) => {
  const decode = (bytes: Buffer) =>
    decodePiece({ bytes: new Uint8Array(bytes), encoding: detectEncoding(bytes) });
  const text = 'a long café\n';
  const utf32 = Buffer.from(Uint32Array.from(text, (one) => one.charCodeAt(0)).buffer);
  const wide = Buffer.from(text, 'utf16le');
  for (const bytes of [wide, Buffer.from(wide).swap16(), utf32]) t.equal(decode(bytes), text);
  t.equal(decode(Buffer.concat([Buffer.from(text), Buffer.from(text, 'latin1')])), text + text);
  t.throws(() => decode(Buffer.from('PERFILE2')), /perf script/);
});
