import { fakeMachine } from '../machine.ts';
import fc from 'fast-check';
import t from 'tap';
import { KernelAddresses } from '../../../src/agent/readers/addresses.ts';
import { RawPipeReader, whyRawIsUnreadable } from '../../../src/agent/readers/raw-reader.ts';
import { readTime64 } from '../../../src/agent/binary/uint64.ts';
import { Instance } from '../../../src/agent/instance.ts';
import { formatTime } from '../../../src/model/time.ts';
import type { Teardown } from '../../support/scratch.ts';
import { brief } from '../../trace/support.ts';

const PAGE_BYTES = 4096;
const TIMER = 0xffff888000001000n;
const CALLBACK = 0xffffffff81000200n;
const SYMBOLS = 'ffffffff81000000 T _stext\nffffffff81000200 t poll_fn\t[some_module]\n';

/** Each field takes eight bytes, after the eight that every record starts with. */
const FORMATS = {
  irq_handler_entry: ['long irq', '__data_loc char[] name'],
  cpu_idle: ['long state', 'long cpu_id'],
  hrtimer_start: ['void * hrtimer', 'void * function', 's64 expires'],
};
const field = (declaration: string, offset: number, size: number) =>
  `\tfield:${declaration};\toffset:${offset};\tsize:${size};\tsigned:0;\n`;

function bytesOf(width: 4 | 8, ...values: (number | bigint)[]): Buffer {
  const bytes = Buffer.alloc(values.length * width + 8);
  values.forEach((value, i) => bytes.writeBigUInt64LE(BigInt(value), i * width));
  return bytes.subarray(0, -8);
}

const header = (type: number, stepNs: number) => stepNs * 32 + type;

function entry(stepNs: number, name: string, values: (number | bigint)[], tail = ''): Buffer {
  const id = Object.keys(FORMATS).indexOf(name) + 1;
  const text = Buffer.from(tail.padEnd(Math.ceil(tail.length / 4) * 4, '\0'));
  const record = Buffer.concat([bytesOf(8, id, ...values), text]);
  const head =
    record.length > 112
      ? [header(0, stepNs), record.length + 4]
      : [header(record.length / 4, stepNs)];
  return Buffer.concat([bytesOf(4, ...head), record]);
}

const irq = (stepNs: number, name: string) =>
  entry(stepNs, 'irq_handler_entry', [7, (name.length + 1) * 2 ** 16 + 24], `${name}\0`);
const wake = (stepNs: number, cpu: number) => entry(stepNs, 'cpu_idle', [2 ** 32 - 1, cpu]);

function page(ns: number, entries: Buffer[], lost?: number): Buffer {
  const data = Buffer.concat(entries);
  const commit = data.length + (lost ? 2 ** 31 + 2 ** 30 : 0);
  return Buffer.concat([bytesOf(8, ns, commit), data, bytesOf(8, lost ?? 0)], PAGE_BYTES);
}

function rig(t: Teardown, pages: Buffer[][], symbols = SYMBOLS, dataAt = 16) {
  const machine = fakeMachine(t, {});
  machine.write('proc/kallsyms', symbols);
  machine.template(
    'events/header_page',
    field('long commit', 8, 8) + field('char data', dataAt, 4080),
  );
  machine.template(
    'events/header_event',
    'type_len : 5 bits\ntime_delta : 27 bits\nmax type_len == 28',
  );
  const folders = Object.entries(FORMATS).map(([name, fields], i) => {
    const lines = fields.map((declaration, n) => field(declaration, 8 + 8 * n, 8));
    machine.template(`${name}/format`, `name: ${name}\nID: ${i + 1}\nformat:\n${lines.join('')}`);
    return name;
  });
  pages.forEach((own, cpu) =>
    machine.template(`per_cpu/cpu${cpu}/trace_pipe_raw`, Buffer.concat(own)),
  );
  const instance = new Instance(machine.tracefs, 'wakecast');
  t.teardown(() => instance.remove());
  const addresses = new KernelAddresses(`${machine.root}/proc/kallsyms`);
  const source = new RawPipeReader(instance, folders, addresses);
  const drain = (s: number, ns = 0) =>
    [...source.drain({ s, ns })].flatMap(({ events }) => events.map(brief));
  return { machine, drain, obstacle: whyRawIsUnreadable(instance, addresses) };
}

t.test('CPUs are merged by time, and what is later waits for the next drain', async (t) => {
  const pages = [
    [page(100, [wake(0, 0), wake(20, 0)]), page(140, [wake(0, 0)])],
    [page(110, [wake(0, 1), wake(20, 1)])],
  ];
  const { drain, machine, obstacle } = rig(t, pages);
  t.equal(obstacle, undefined);
  t.same(drain(0, 120), ['wake 0 100', 'wake 1 110', 'wake 0 120']);
  t.same(drain(1), ['wake 1 130', 'wake 0 140']);
  t.same(drain(1), []);
  const pipe = 'fake-tracefs/instances/wakecast/per_cpu/cpu1/trace_pipe_raw';
  machine.write(pipe, page(150, [wake(0, 1)]), 'a');
  t.same(drain(1), ['wake 1 150']);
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
  t.same(rig(t, [[page(0, entries)]]).drain(9), [
    `irq 0 1 irq=7 kind=device name=${long}`,
    ...[2 ** 30 + 6, 2 ** 30 + 9, 2 ** 31 + 3].map((ns) => `wake 0 ${ns}`),
  ]);
});

t.test('a page that follows dropped events gives a hole', async (t) => {
  const { drain } = rig(t, [[page(1, [wake(0, 0)]), page(9, [wake(0, 0)], 14)]]);
  t.same(drain(1), ['wake 0 1', 'lost 0 1 count=14', 'wake 0 9']);
});

t.test('functions get their names, and no address is sent', async (t) => {
  const arm = (timer: bigint, callback: bigint) =>
    entry(1, 'hrtimer_start', [timer, callback, 5e9]);
  const entries = [arm(TIMER, CALLBACK), arm(TIMER, CALLBACK + 16n), arm(TIMER + 8n, 1n)];
  const { drain, machine } = rig(t, [[page(0, entries)]]);
  machine.write('proc/kallsyms', 'ffffffff81000210 t loaded_later\n', 'a');
  const events = drain(1);
  t.match(events, [/expires=5000000000 .* name=poll_fn$/, /name=loaded_later$/, /highres$/]);
  const [first, second, third] = events.map((event) => / id=([\w-]{8}) /.exec(event)?.[1]);
  t.ok(first && first === second && first !== third);
});

t.test('hidden symbols and other layouts are left to the text reader', async (t) => {
  t.match(rig(t, [[]], '0000000000000000 T _stext\n').obstacle, /no addresses/);
  t.match(rig(t, [[]], '').obstacle, /no addresses/);
  t.match(rig(t, [[]], SYMBOLS, 12).obstacle, /unknown layout/);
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
