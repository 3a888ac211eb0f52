import { fakeMachine } from '../machine.ts';
import t from 'tap';
import { KernelAddresses } from '../../../src/agent/readers/addresses.ts';
import { RawPipeReader, whyRawIsUnreadable } from '../../../src/agent/readers/raw-reader.ts';
import { readInto } from '../../../src/agent/files.ts';
import { Instance } from '../../../src/agent/instance.ts';
import type { Teardown } from '../../support/scratch.ts';
import { entry, field, FORMAT_FILES, irq, page, wake } from '../../trace/formats/pages.ts';
import { brief } from '../../trace/support.ts';

const TIMER = 0xffff888000001000n;
const CALLBACK = 0xffffffff81000200n;
const SYMBOLS = 'ffffffff81000000 T _stext\nffffffff81000200 t poll_fn\t[some_module]\n';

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
  const folders = FORMAT_FILES.map(({ name, text }) => {
    machine.template(`${name}/format`, text);
    return name;
  });
  pages.forEach((own, cpu) =>
    machine.template(`per_cpu/cpu${cpu}/trace_pipe_raw`, Buffer.concat(own)),
  );
  const instance = new Instance(machine.tracefs, 'wakecast');
  t.teardown(() => instance.remove());
  const addresses = new KernelAddresses(`${machine.root}/proc/kallsyms`);
  let reader: RawPipeReader;
  const open = () => (reader ??= new RawPipeReader(instance, folders, addresses, {}));
  const drain = (s: number, ns = 0) =>
    [...open().drain({ s, ns })].flatMap(({ events }) => events.map(brief));
  return { machine, drain, open, reason: whyRawIsUnreadable(instance, addresses) };
}

t.test('CPUs are merged by time, and what is later waits for the next drain', async (t) => {
  const pages = [
    [page(100, [wake(0, 0), wake(20, 0)]), page(140, [wake(0, 0)])],
    [page(110, [wake(0, 1), wake(20, 1)])],
  ];
  const { drain, machine, reason } = rig(t, pages);
  t.equal(reason, undefined);
  t.same(drain(0, 120), ['wake 0 100', 'wake 1 110', 'wake 0 120']);
  t.same(drain(1), ['wake 1 130', 'wake 0 140']);
  t.same(drain(1), []);
  const pipe = 'fake-tracefs/instances/wakecast/per_cpu/cpu1/trace_pipe_raw';
  machine.write(pipe, page(150, [wake(0, 1)]), 'a');
  t.same(drain(1), ['wake 1 150']);
});

t.test('a page that follows dropped events gives a gap', async (t) => {
  const { drain } = rig(t, [[page(1, [wake(0, 0)]), page(9, [wake(0, 0)], 14)]]);
  t.same(drain(1), ['wake 0 1', 'lost 0 9 count=14', 'wake 0 9']);
});

t.test('between windows, what is left is dropped, and nothing reaches across', async (t) => {
  const { drain, open, machine } = rig(t, [[page(100, [wake(0, 0), irq(1, 'a')])]]);
  t.same(drain(0, 100), ['wake 0 100']);
  open().skipGap();
  // Without the gap, this would be taken for a second handler of the same interrupt.
  const pipe = 'fake-tracefs/instances/wakecast/per_cpu/cpu0/trace_pipe_raw';
  machine.write(pipe, page(200, [irq(1, 'b')]), 'a');
  t.same(drain(1), ['irq 0 201 irq=7 kind=device name=b']);
});

t.test('a drain of many CPUs comes in small chunks, and measures the busiest', async (t) => {
  const full = (cpu: number, ns: number) => page(ns, Array<Buffer>(100).fill(wake(1, cpu)));
  const pages = Array.from({ length: 200 }, (_, cpu) => [full(cpu, 0)]);
  pages[7]!.push(full(7, 100), full(7, 200));
  const reader = rig(t, pages).open();
  const sizes = () => [...reader.drain({ s: 1, ns: 0 })].map(({ events }) => events.length);
  t.same(sizes(), [...Array<number>(8).fill(2500), 200]);
  t.equal(reader.busiestCpuBytes, 300 * wake(1, 7).length);
  t.same([sizes(), reader.busiestCpuBytes], [[0], 0]);
});

t.test('a symbol table is read only as far as there is room', async (t) => {
  const machine = fakeMachine(t, {});
  machine.write('table', SYMBOLS);
  t.equal(readInto(`${machine.root}/table`, Buffer.alloc(20)).toString(), SYMBOLS.slice(0, 20));
  t.equal(readInto(`${machine.root}/table`, Buffer.alloc(999)).toString(), SYMBOLS);
  t.equal(readInto(`${machine.root}/none`, Buffer.alloc(20)).length, 0);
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
  t.match(rig(t, [[]], '0000000000000000 T _stext\n').reason, /no addresses/);
  t.match(rig(t, [[]], '').reason, /no addresses/);
  t.match(rig(t, [[]], SYMBOLS, 12).reason, /unknown layout/);
});
