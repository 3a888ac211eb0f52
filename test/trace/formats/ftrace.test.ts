import t from 'tap';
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
  ['trace-cmd', `  <idle>-0       2d.h2.   460.750920: ${PADDED}`],
  ['perf', `         swapper     0/0     [002]   460.750920: irq:${IRQ}`],
  ['perf', `             :77    70/77    [002]   460.750920: irq:${IRQ}`],
  ['perf', `swapper     0 [002]   460.750920000:          1       irq:${IRQ}`],
] as const;

t.test('every line shape gives the same event', async (t) => {
  for (const [format, line] of SHAPES) {
    const reading = read([line]);
    const expected = /<idle>|swapper/.test(line) ? EXPECTED : `${EXPECTED} inTask=true`;
    t.same([reading.format, ...briefs(reading)], [format, expected], line);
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

t.test('tracepoints are not found in other events, stacks or markers', async (t) => {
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

t.test('all four notices of dropped events are gaps', async (t) => {
  const notices = ['LOST 14 EVENTS', '14 EVENTS DROPPED', 'LOST EVENTS', 'EVENTS DROPPED'];
  for (const notice of notices) {
    const lost = `lost 2 460750920000${notice.includes('14') ? ' count=14' : ''}`;
    const [gap, line] = [`CPU:2 [${notice}]`, ftrace(2, 460.75092, IRQ)];
    t.same(briefs(read([line, gap, line])), [EXPECTED, lost, EXPECTED], notice);
    t.same(briefs(read([gap, line])), [lost, EXPECTED], `${notice}, before any time`);
  }
});

t.test('real output of perf and of ftrace', async (t) => {
  const perf = read([load('test/fixtures/forms/perf-script.txt')]);
  t.match(perf, { format: 'perf', batch: { hz: 250 }, unreadable: { count: 0 } });
  const early = read([load('test/fixtures/forms/ftrace-unhashed-pointers.txt')]);
  t.match(early, { format: 'ftrace', unreadable: { count: 0 }, warnings: [/ids are hidden/] });
});
