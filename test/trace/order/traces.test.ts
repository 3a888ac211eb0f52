import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { TraceError } from '../../../src/trace/errors.ts';
import { Scratch } from '../../../src/trace/order/scratch.ts';
import { orderedTraces } from '../../../src/trace/order/traces.ts';
import { TraceReader } from '../../../src/trace/reader.ts';
import { tempFolder } from '../../support/scratch.ts';
import { order, record, sourceOf, TINY } from './support.ts';

const HEADER = '# tracer: nop\n#\n';
/** `count` records of one CPU, 100 ms apart. */
const cpuFile = (cpu: number, count = 20, fromMs = 0) =>
  Array.from({ length: count }, (_, i) => record(cpu, fromMs + i * 100 + cpu * 2)).join('');
const bothCpus = (count = 20, fromMs = 0) =>
  Array.from({ length: count }, (_, i) =>
    [0, 1].map((cpu) => cpuFile(cpu, 1, fromMs + i * 100)).join(''),
  ).join('');

function useTmpdir(t, path: string): void {
  const before = process.env.TMPDIR;
  process.env.TMPDIR = path;
  t.teardown(() => (before ? (process.env.TMPDIR = before) : delete process.env.TMPDIR));
}

t.test('CPU by CPU, as one file, a pipe or several files, gives the sorted lines', async (t) => {
  const entry = fc.record({
    cpu: fc.nat(5),
    step: fc.nat(60),
    name: fc.constantFrom('eth0', 'né ☃', 'x'.repeat(3000)),
    isLost: fc.boolean(),
    frames: fc.nat(2),
  });
  const form = fc.constantFrom('file', 'pipe', 'files', 'pipes');
  const property = fc.asyncProperty(
    fc.array(entry, { minLength: 1, maxLength: 60, size: 'max' }),
    form,
    fc.boolean(),
    async (entries, form, hasHeaders) => {
      const sorted = entries.toSorted((a, b) => a.step - b.step || a.cpu - b.cpu);
      const textOf = ({ cpu, step, name, isLost, frames }) =>
        (isLost ? `CPU:${cpu} [LOST 3 EVENTS]\n` : '') +
        record(cpu, step * 10, name) +
        ' => frame\n'.repeat(frames);
      const header = hasHeaders ? HEADER : '';
      const files = [0, 1, 2, 3, 4, 5].map(
        (cpu) => header + sorted.flatMap((e) => (e.cpu === cpu ? [textOf(e)] : [])).join(''),
      );
      const texts = form.endsWith('s') ? files : [files.join('')];
      const isPipe = form.startsWith('pipe');
      const traces = await order(texts.map((text, i) => sourceOf(text, String(i), isPipe)));
      const text = traces.map((trace) => trace.text).join('');
      const hasOrigins = traces.every(({ pieces }) =>
        pieces.every((piece) =>
          piece.text.split(/(?<=\n)/).every((shown, i) => {
            const { name, line } = piece.originOf(i + 1);
            return texts[Number(name)].split(/(?<=\n)/)[line - 1] === shown;
          }),
        ),
      );
      const isQuiet = traces.every(({ warnings }) => warnings.length === 0);
      return hasOrigins && isQuiet && text.replaceAll(HEADER, '') === sorted.map(textOf).join('');
    },
  );
  await t.resolves(fc.assert(property, { seed: 11, numRuns: 60 }));
});

t.test("each CPU's header goes to the front, and its notices stay with its records", async (t) => {
  const started = '##### CPU 1 buffer started ####\n';
  const lost = 'CPU:0 [LOST EVENTS]\n';
  const [a, b, c, d] = [record(0, 0), record(1, 10), record(0, 20), record(1, 30)];
  const text = `${HEADER}${a}${c}${lost}\ufeff${HEADER}${started}${b}${d}${HEADER}`;
  const [trace] = await order([text.replaceAll('\n', '\r\n')]);
  t.equal(trace.text, HEADER.repeat(3) + a + started + b + c + lost + d);
});

t.test('a file in order, or nearly so, is left as it is and needs no room', async (t) => {
  useTmpdir(t, join(tempFolder(t), 'missing'));
  const text = HEADER + bothCpus() + record(0, 5000) + record(1, 4999.5) + record(0, 4999.8);
  for (const isPipe of [false, true]) {
    t.match(await order([sourceOf(text, 'file', isPipe)]), [
      { text, isReordered: false, warnings: { length: 0 } },
    ]);
  }
});

t.test('files that follow each other stay apart, and those that overlap are merged', async (t) => {
  const namesOf = async (...files: string[]) =>
    (await order(files)).map(({ names }) => names.join().replaceAll('file', ''));
  t.same(await namesOf(bothCpus(), bothCpus(20, 2000), cpuFile(2, 5, 9000)), ['0', '1', '2']);
  t.same(await namesOf('', cpuFile(0), cpuFile(1, 1, 3000), cpuFile(2), HEADER), ['0,1,2,3,4']);
  t.same(await namesOf(cpuFile(0), cpuFile(1), bothCpus(20, 2000)), ['0,1', '2']);
  t.same(await namesOf(cpuFile(0), cpuFile(1), cpuFile(0), cpuFile(1)), ['0,1', '2,3']);
});

t.test('two recordings are never mixed, and the warning says where they meet', async (t) => {
  const perCpu = cpuFile(0) + cpuFile(1);
  const [joined] = await order([perCpu + perCpu]);
  t.equal(joined.text, bothCpus() + bothCpus());
  t.match(joined.warnings, [/CPU 0 steps back by 1\.900 s at line 41\. Two recordings or boots/]);
  const twice = await order([bothCpus(), bothCpus()]);
  t.match(twice, [{ warnings: { length: 0 } }, { warnings: [/at line 1\. .*given twice/] }]);
});

t.test("babeltrace's time of day may pass midnight on each CPU", async (t) => {
  const line = (time: string, cpu: number) =>
    `[${time}.000000000] (+0.1) h irq_handler_entry: { cpu_id = ${cpu} }, { irq = 7, name = "a" }\n`;
  const [a, b] = [line('23:59:57', 1), line('23:59:58', 2)];
  const [c, d, e] = [line('00:00:01', 0), line('00:00:02', 1), line('00:00:03', 2)];
  t.match(await order([c + a + d + b + e]), [{ text: a + b + c + d + e, warnings: { length: 0 } }]);
  t.match(await order([a + b + c + d + e]), [{ isReordered: false, warnings: { length: 0 } }]);
});

t.test('each row of a CSV keeps its header, even if the files differ in columns', async (t) => {
  const ms = (count: number) => count * 1e6;
  const [{ text, pieces }] = await order([
    `ts,cpu,irq\n${ms(10)},0,7\n${ms(30)},0,7\n`,
    `IRQ;CPU;TS\n8;1;${ms(20)}\n8;1;${ms(40)}\n`,
  ]);
  const { batch, lines, unreadable } = new TraceReader().read(text);
  const events = batch.events.map(({ ts, cpu, irq }) => [ts.ns / 1e6, cpu, irq].join());
  t.same(events, ['10,0,7', '20,1,8', '30,0,7', '40,1,8']);
  t.same([lines - pieces[0].addedLines, unreadable.count], [6, 0]);
});

t.test('a systrace page keeps its HTML out of the way', async (t) => {
  const head = '<html>\n<script>\nts,cpu,irq\n1,2,3\n</script>\n<script class="trace-data">\n';
  const tail = '</script>\njunk\n</html>\n';
  const [{ text }] = await order([head + HEADER + cpuFile(1) + cpuFile(0) + tail]);
  const read = (page: string) => new TraceReader().read(page);
  t.strictSame(read(text), read(head + HEADER + bothCpus() + tail));
});

t.test('a last line with no line break still ends a piece', async (t) => {
  const cut = record(1, 10).slice(0, -3);
  const [{ pieces }] = await order([record(0, 0) + record(0, 20) + cut]);
  t.same(
    pieces.map(({ text }) => text),
    [record(0, 0) + cut, record(0, 20)],
  );
});

t.test('a damaged file is merged as far as it goes', async (t) => {
  async function* read() {
    yield cpuFile(0);
    throw new TraceError('Cut short.');
  }
  t.match(await order([{ name: 'a.gz', isPipe: false, read }, cpuFile(1)]), [
    { text: bothCpus(), warnings: ['a.gz: Cut short.'] },
  ]);
});

t.test('with no room or too many runs, every line still comes, with a warning', async (t) => {
  const text = cpuFile(0) + cpuFile(1) + cpuFile(2);
  t.match(await order([text], { ...TINY, runs: 2 }), [{ text, warnings: [/back too often/] }]);
  useTmpdir(t, join(tempFolder(t), 'missing'));
  for (const isPipe of [false, true]) {
    t.match(await order([sourceOf(text, 'file', isPipe)]), [
      { text, isReordered: false, warnings: [/not sorted: .*missing \(ENOENT\)\. Set TMPDIR/] },
    ]);
  }
});

t.test('the temporary file has no name while it is in use', async (t) => {
  const folder = tempFolder(t);
  useTmpdir(t, folder);
  const scratch = new Scratch(4);
  scratch.append(Buffer.from('task names'));
  t.same(readdirSync(folder), []);
  t.equal(scratch.read(Buffer.alloc(6), 2).toString(), 'sk nam');
  scratch.clear();
});

t.test('a live pipe is passed on before it ends, and later disorder is warned of', async (t) => {
  for (const start of [bothCpus(), cpuFile(0)]) {
    let goOn = () => {};
    async function* read() {
      yield start;
      await new Promise<void>((resolve) => (goOn = resolve));
      yield cpuFile(2);
    }
    for await (const trace of orderedTraces([{ name: '-', isPipe: true, read }], {
      pipeWaitMs: 1,
    })) {
      const texts = [];
      for await (const { text } of trace.pieces()) {
        texts.push(text);
        goOn();
      }
      t.same(texts, [start, cpuFile(2)]);
      t.match(trace.warnings, [/not sorted: it came through a pipe/]);
    }
  }
});
