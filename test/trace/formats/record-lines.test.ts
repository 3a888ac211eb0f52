import t from 'tap';
import { TraceReader } from '../../../src/trace/reader.ts';
import { briefs, ftrace, load, ofType, read } from '../support.ts';

const IRQ = 'irq_handler_entry: irq=19 name=eth0';
const PADDED = 'irq_handler_entry:    irq=19 name=eth0';
const EXPECTED = 'irq 2 460750920000 irq=19 kind=device name=eth0';

const SHAPES = [
  ['ftrace', `       some task-123     [002] d.h1.   460.750920: ${IRQ}`],
  ['ftrace', `          <idle>-0     [002] d.h1   460.750920: ${IRQ}`],
  ['ftrace', `          <idle>-0     [002] d.h1..1   460.750920: ${IRQ}`],
  ['ftrace', `          <idle>-0     [002]   460.750920: ${IRQ}`],
  ['ftrace', `            task-9549  ( 9549) [002] d.h1   460.750920: ${IRQ}`],
  ['ftrace', `          <idle>-0     (-----) [002] d.h1   460.750920: ${IRQ}`],
  ['ftrace', `<...>-1 [002] d.h1. 460.750920: ${IRQ}`],
  ['ftrace', `  kworker/0:1H-a-7       [002] d.h1.   460.750920: ${IRQ}`],
  ['ftrace', `#1 [007] 1.5: x-7        [002] d.h1.   460.750920: ${IRQ}`],
  ['ftrace', `           漢字 é-7       [002] d.h1.   460.750920: ${IRQ}`],
  ['ftrace', `          <idle>-0     [002]   460.750920: irq_handler_entry: irq=19 handler=eth0`],
  ['trace-cmd', `            bash-1181  [002]   460.750920: ${PADDED}`],
  ['trace-cmd', `\t  <idle>-0     [002]   460.750920000: ${PADDED}`],
  ['trace-cmd', `    bash-1181    2d.h2.   460.750920: ${PADDED}`],
  ['trace-cmd', `buffer:     bash-1181  [002]   460.750920: ${PADDED}`],
  ['trace-cmd', `            bash-1181  [002]   460.750920: (+12)    ${PADDED}`],
  ['perf', `       some task   123 [002]   460.750920: irq:${IRQ}`],
  ['perf', `swapper     0 [002]   460.750920000:          1       irq:${IRQ}`],
  [
    'babeltrace',
    '[00:07:40.750920000] (+0.000005100) h irq_handler_entry: { cpu_id = 2 }, { irq = 19, name = "eth0" }',
  ],
  [
    'babeltrace',
    '[460.750920000] irq_handler_entry: { cpu_id = 2 }, { pid = 4 }, { irq = 19, name = "eth0" }',
  ],
] as const;

t.test('every line shape gives the same event', async (t) => {
  for (const [format, line] of SHAPES) {
    const reading = read([line]);
    t.same([reading.format, ...briefs(reading)], [format, EXPECTED], line);
  }
});

t.test('irq names keep their spaces, commas and other alphabets', async (t) => {
  const names = ['PCIe PME, aerdrv', 'a irq=7 name=b', 'сеть', 'сено', 'ÿÿÿÿ', '网卡网卡'];
  const reading = read(
    names.map((name, i) => ftrace(0, i, `irq_handler_entry: irq=1 name=${name}`)),
  );
  t.same(
    ofType(reading, 'irq').map(({ irq, name }) => [irq, name]),
    names.map((name) => [1, name]),
  );
});

t.test('bytes read as their text does, in any encoding and with any line ends', async (t) => {
  const encodingsByName = {
    eth0: ['utf8', 'utf16le', 'latin1'],
    réseauÿ: ['utf8', 'utf16le', 'latin1'],
    '网卡 Ġx': ['utf8', 'utf16le'],
  };
  for (const [name, encodings] of Object.entries(encodingsByName)) {
    const lines = [1, 2].map((s) => ftrace(0, s, `irq_handler_entry: irq=5 name=${name}`));
    const expected = read(lines);
    for (const encoding of encodings) {
      for (const end of ['\n', '\r\n', '\r']) {
        const bytes = Buffer.from(`xxxx${lines.join(end)}${end}`, encoding);
        const piece = bytes.subarray(Buffer.byteLength('xxxx', encoding));
        t.strictSame(new TraceReader().read(piece), expected);
      }
    }
  }
});

t.test('systrace pages of both ages', async (t) => {
  const line = ftrace(2, 460.75092, IRQ);
  const head = ['<!DOCTYPE html>', '<html>', '<script>', 'var ts, cpu, irq;', '</script>'];
  const block = ['  <script class="trace-data" type="application/text">', '# tracer: nop', line];
  const string = ['  var linuxPerfData = "\\', '# tracer: nop\\n\\', `${line}\\n";`];
  for (const data of [block, string]) {
    const reading = read([...head, ...data, '</script>', '{"metadata": 1}', '</html>']);
    t.same(
      [reading.format, reading.unreadable.count, briefs(reading)],
      ['systrace', 0, [EXPECTED]],
    );
  }
});

t.test('babeltrace passes midnight, and prefixes names', async (t) => {
  const reading = read([
    '[23:59:59.900000000] (+?.?????????) h power_cpu_idle: { cpu_id = 1 }, { state = 1, cpu_id = 1 }',
    '[00:00:00.100000000] (+0.200000000) h x86_irq_vectors_reschedule_entry: { cpu_id = 1 }, { vector = 253 }',
  ]);
  t.same(briefs(reading), [
    'sleep 1 86399900000000 state=1',
    'vector 1 86400100000000 name=reschedule kind=ipi',
  ]);
});

t.test('our events are not found in other events, stacks or markers', async (t) => {
  const reading = read([
    ftrace(0, 1, `tracing_mark_write: ${ftrace(2, 2, IRQ)}`),
    ftrace(0, 1, 'softirq_entry: vec=1 irq_handler_entry: irq=1 name=x'),
    ftrace(0, 1, 'irq_handler_entry <-handle_irq_event'),
    ftrace(0, 1, '<stack trace>'),
    ' => trace_event_raw_event_irq_handler_entry',
    '\tffffffff810c1a2b irq_handler_entry+0x1b ([kernel.kallsyms])',
  ]);
  t.match(reading, { lines: 6, ignored: 4, unreadable: { count: 0 }, warnings: [/none of the/] });
  t.same(briefs(reading), []);
});

t.test('all four notices of dropped events are holes', async (t) => {
  const notices = ['LOST 14 EVENTS', '14 EVENTS DROPPED', 'LOST EVENTS', 'EVENTS DROPPED'];
  for (const notice of notices) {
    const lost = `lost 2 460750920000${notice.includes('14') ? ' count=14' : ''}`;
    const [hole, line] = [`CPU:2 [${notice}]`, ftrace(2, 460.75092, IRQ)];
    t.same(briefs(read([line, hole])), [EXPECTED, lost], notice);
    t.same(briefs(read([hole, line])), [lost, EXPECTED], `${notice}, before any time`);
  }
});

t.test('unreadable lines are counted, and the first ten listed', async (t) => {
  const bad = [
    ftrace(0, 1, 'irq_handler_entry: irq=x name=a'),
    ftrace(0, 1, 'irq_handler_entry: irq=4294967296 name=a'),
    ftrace(0, 1, `irq_handler_entry: irq=1 name=${'a'.repeat(257)}`),
    ftrace(8192, 1, IRQ),
    ftrace(0, 18_446_744_074, IRQ),
    ftrace(0, 1, 'cpu_idle: state=1'),
  ];
  const { unreadable } = read([ftrace(0, 1, IRQ), ...bad, ...bad]);
  t.same(unreadable, { count: 12, lines: [2, 3, 4, 5, 6, 7, 8, 9, 10, 11] });
});

t.test('real output of perf and of ftrace', async (t) => {
  const perf = read([load('test/fixtures/forms/perf-script.txt')]);
  t.match(perf, { format: 'perf', batch: { hz: 250 }, unreadable: { count: 0 } });
  const early = read([load('test/fixtures/forms/ftrace-unhashed-pointers.txt')]);
  t.match(early, { format: 'ftrace', unreadable: { count: 0 }, warnings: [/ids are hidden/] });
});
