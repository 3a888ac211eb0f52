/** What every format in the registry owes: a sample here, a row in the docs, and keys of its own. */
import t from 'tap';
import { HOST_LIMITS } from '../../../src/model/limits.ts';
import {
  LINE_FORMATS,
  TRACE_FORMATS,
  type TraceFormat,
} from '../../../src/trace/formats/registry.ts';
import { TraceOutput } from '../../../src/trace/output.ts';
import { TraceReader } from '../../../src/trace/reader.ts';
import { LineScanner } from '../../../src/trace/scanner.ts';
import { briefs, load, read, readPosts } from '../support.ts';

const FTRACE = '  some task-0 [002] d.h1. 460.750920: irq_handler_entry: irq=19 name=eth0';

/** The same interrupt in each format. */
const SAMPLES: Record<TraceFormat, string[]> = {
  ftrace: [FTRACE],
  'trace-cmd': ['  some task-0 [002] 460.750920: irq_handler_entry:    irq=19 name=eth0'],
  perf: ['  some task 0 [002] 460.750920: irq:irq_handler_entry: irq=19 name=eth0'],
  systrace: ['<script class="trace-data" type="application/text">', FTRACE, '</script>'],
  babeltrace: ['[460.750920000] irq_handler_entry: { cpu_id = 2 }, { irq = 19, name = "eth0" }'],
  csv: ['ts,cpu,irq,name', '460750920000,2,19,eth0'],
};
const EXPECTED = ['irq 2 460750920000 irq=19 kind=device name=eth0'];

for (const format of TRACE_FORMATS) {
  t.test(format, async (t) => {
    const lines = SAMPLES[format];
    if (!t.ok(lines, 'it has a sample')) return;
    const reading = read(lines);
    t.same([reading.format, reading.unreadable.count, briefs(reading)], [format, 0, EXPECTED]);

    // HTML alone cannot begin a trace, so the first post has two lines.
    const posts = [lines.slice(0, 2), ...lines.slice(2).map((line) => [line]), ['']];
    const readings = readPosts(posts.map((post) => `${post.join('\n')}\n`));
    t.same([readings.at(-1)?.format, readings.flatMap(briefs)], [format, EXPECTED], 'in posts');

    t.match(load('docs/traces.md'), `\n| \`${format}\` `, 'docs/traces.md lists it');
  });
}

t.test('no two formats share a name or a saved key', async (t) => {
  t.same(TRACE_FORMATS, [...new Set(TRACE_FORMATS)]);
  const scanner = new LineScanner({}, new TraceOutput(), null);
  const keys = LINE_FORMATS.flatMap((format) => Object.keys(format.open(scanner, {}).save()));
  const reader = new TraceReader();
  reader.read(`${FTRACE}\n`);
  t.same(Object.keys(reader.save()), [
    'version',
    'format',
    ...keys,
    'tracepoints',
    'isUseful',
    'hasIgnored',
  ]);
});

t.test('no format can pass on a CPU that a batch could not hold', async (t) => {
  const out = new TraceOutput();
  const scanner = new LineScanner({}, out, null);
  const record = { ts: { s: 5, ns: 0 }, name: 'sched_process_fork', fields: {}, origin: {} };
  const statuses = (cpu: number) => [
    scanner.readRecord({ ...record, cpu } as never, 'ftrace'),
    scanner.interpreter.readGap({ cpu }),
  ];
  t.same(statuses(0), ['ignored', 'read']);
  for (const cpu of [-1, 0.5, NaN, HOST_LIMITS.cpus])
    t.same(statuses(cpu), ['unreadable', 'unreadable']);
});

t.test('a refusal lists every format', async (t) => {
  for (const title of LINE_FORMATS.flatMap(({ titles }) => Object.values(titles))) {
    t.throws(() => read(['Dear diary']), { message: title }, title);
  }
});
