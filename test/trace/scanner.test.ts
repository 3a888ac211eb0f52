import t from 'tap';
import { TraceReader } from '../../src/trace/reader.ts';
import { briefs, ftrace, read } from './support.ts';

const IRQ = 'irq_handler_entry: irq=19 name=eth0';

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

t.test('a table ends at a record of another format, or at a header that is unusable', async (t) => {
  const [header, row] = ['ts,cpu,irq', '1,0,5'];
  const functionCall = ftrace(0, 1, 'do_idle <-cpu_startup_entry');
  const babeltrace = '[1.5] sched_process_fork: { cpu_id = 0 }, { prev_tid = 0 }';
  for (const [line, format] of [
    [functionCall, 'ftrace'],
    [babeltrace, 'babeltrace'],
  ] as const) {
    const reading = read([header, row, line, row]);
    t.same([reading.format, reading.unreadable.lines], [format, [4]], format);
  }
  t.same(read([header, row, 'time,cpu,irq', row]).unreadable.lines, [3, 4]);
  t.equal(briefs(read([header, row, 'CPU:0 [LOST EVENTS]', '# note', row])).length, 2);
});

t.test('output with no name does not change a format that is known', async (t) => {
  const perf = `   swapper     0 [000]    1.000000: irq:${IRQ}`;
  t.equal(read([perf, ftrace(0, 2, '<stack trace>')]).format, 'perf');
  t.equal(read([perf, ftrace(0, 2, IRQ)]).format, 'ftrace');
});
