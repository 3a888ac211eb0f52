import fc from 'fast-check';
import t from 'tap';
import { formatTime, TIME_MAX } from '../../../src/model/time.ts';
import { RingBufferDecoder } from '../../../src/trace/formats/ring-buffer/decoder.ts';
import { parseRecordLayout } from '../../../src/trace/formats/ring-buffer/layout.ts';
import { readTime64 } from '../../../src/trace/formats/ring-buffer/uint64.ts';
import { TraceOutput } from '../../../src/trace/output.ts';
import { TracepointInterpreter } from '../../../src/trace/tracepoints/interpreter.ts';
import { brief } from '../support.ts';
import { bytesOf, entry, FORMAT_FILES, header, irq, page, PAGE_LAYOUT, wake } from './pages.ts';

/** Decodes each CPU's pages from memory, each page in a buffer of its own. */
function decode(pages: Buffer[][], maxRecords = Infinity): string[] {
  const decoder = new RingBufferDecoder(
    pages.map((own, cpu) => ({ cpu, nextPage: () => own.shift() })),
    {
      pages: PAGE_LAYOUT,
      records: FORMAT_FILES.map(({ text }) => parseRecordLayout(text)!),
      names: { idAt: (_, low) => `id${low}`, functionAt: (_, low) => `function${low}` },
    },
  );
  const out = new TraceOutput();
  decoder.poll();
  decoder.decode(TIME_MAX, maxRecords, new TracepointInterpreter({}, out, null));
  return out.events.map(brief);
}

t.test('pages that are slices of one file are merged by time, up to a count', async (t) => {
  const pages = () => {
    const parts = [page(100, [wake(0, 0)]), page(120, [wake(0, 0)]), page(110, [wake(0, 1)])];
    const file = Buffer.concat(parts);
    const [a, b, c] = parts.map(({ length }, i) => file.subarray(i * length, (i + 1) * length));
    return [[a!, b!], [c!]];
  };
  t.same(decode(pages()), ['wake 0 100', 'wake 1 110', 'wake 0 120']);
  t.same(decode(pages(), 2), ['wake 0 100', 'wake 1 110']);
});

t.test('long records, long pauses, absolute times and padding', async (t) => {
  const long = 'x'.repeat(120);
  const entries = [
    irq(1, long),
    ...[bytesOf(4, header(30, 5), 8), wake(0, 0)],
    ...[bytesOf(4, header(29, 1), 8, 0), entry(1, 'unknown', [0]), wake(1, 0)],
    ...[bytesOf(4, header(31, 3), 16), wake(0, 0)],
    ...[bytesOf(4, header(29, 0)), wake(1, 0)],
  ];
  t.same(decode([[page(0, entries)]]), [
    `irq 0 1 irq=7 kind=device name=${long}`,
    ...[2 ** 30 + 6, 2 ** 30 + 9, 2 ** 31 + 3].map((ns) => `wake 0 ${ns}`),
  ]);
});

t.test('addresses become what the resolver makes of them', async (t) => {
  t.same(decode([[page(0, [entry(1, 'hrtimer_start', [7, 9, 5e9])])]]), [
    'timer 0 1 id=id7 expires=5000000000 kind=highres name=function9',
  ]);
});

t.test('switches and the task that was interrupted, until the CPU shows cpu_idle', async (t) => {
  const inTask = () => {
    const bytes = irq(1, 'a');
    bytes.writeInt32LE(77, 8);
    return bytes;
  };
  const switchTo = (pid: number) => entry(1, 'sched_switch', [pid]);
  const entries = [switchTo(77), inTask(), switchTo(0), wake(1, 0), switchTo(77), inTask()];
  t.same(decode([[page(0, entries)]]), [
    ...['switch 0 1 toIdle=false', 'irq 0 2 irq=7 kind=device name=a inTask=true'],
    ...['switch 0 3 toIdle=true', 'wake 0 4', 'irq 0 6 irq=7 kind=device name=a'],
  ]);
});

t.test('every 64-bit time is read exactly', async (t) => {
  const nearSecond = fc.tuple(fc.bigInt(1n, 18_446_744_073n), fc.bigInt(-2000n, 2000n));
  const anyTime = fc.oneof(
    fc.bigInt(0n, 2n ** 64n - 1n),
    nearSecond.map(([s, ns]) => s * 10n ** 9n + ns),
  );
  const property = fc.property(anyTime, (ns) => {
    return formatTime(readTime64(new DataView(new BigUint64Array([ns]).buffer), 0)) === String(ns);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 5000 }));
});
