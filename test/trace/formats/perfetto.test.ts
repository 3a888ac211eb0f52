import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { deflateSync, gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { decodeBatch } from '../../../src/api/decode-batch.ts';
import { encodeBatch } from '../../../src/api/encode-batch.ts';
import type { HostEvent } from '../../../src/model/events.ts';
import { Host } from '../../../src/model/host.ts';
import { LimitError } from '../../../src/model/limits.ts';
import { nsBetween, type Time } from '../../../src/model/time.ts';
import { BinaryReader, type BinaryReadOptions } from '../../../src/trace/binary-reader.ts';
import { CutShortError, TraceError } from '../../../src/trace/errors.ts';
import { perfetto } from '../../../src/trace/formats/perfetto/perfetto.ts';
import { PERFETTO_WARNINGS } from '../../../src/trace/formats/perfetto/warnings.ts';
import { NODE_DECOMPRESSORS } from '../../../src/trace/input/decompressors.ts';
import { bytesInMemory } from '../../../src/trace/input/file-bytes.ts';
import { TraceReader, type TraceReading } from '../../../src/trace/reader.ts';
import { rounds } from '../../support/rounds.ts';
import { briefs, linesOf, load, ofType, recording } from '../support.ts';
import {
  deflated,
  field,
  fromText,
  join,
  packet,
  pass,
  passes,
  varint,
  zstd,
  type Event,
  type Form,
} from './perfetto-writer.ts';

type Parts = Parameters<typeof join>;

const read = (...parts: Parts) => new TraceReader().read(join(parts), { tasks: true });
const readPieces = (bytes: Uint8Array, options: BinaryReadOptions) => [
  ...new BinaryReader(NODE_DECOMPRESSORS).read(bytesInMemory(bytes), options),
];

/** The keys of a reading's warnings. One that is not Perfetto's own stays as it is. */
function warningsOf({ warnings }: TraceReading): string[] {
  const keys = new Map(Object.entries(PERFETTO_WARNINGS).map(([key, text]) => [text, key]));
  return warnings.map((text) => keys.get(text as never) ?? text);
}

function event(cpu: number, ts: number | bigint, name: string, fields = {}, pid = 0): Event {
  return { cpu, ts: BigInt(ts), pid, name, fields };
}
const tick = (cpu: number, ts: number | bigint) => event(cpu, ts, 'local_timer_entry');
/** One bundle of the CPU, with a `vector` event at each time. */
const ticks = (cpu: number, times: number[], form?: Form) =>
  pass(
    times.map((ts) => tick(cpu, ts)),
    form,
  );
/** As `type cpu ts`, with commas between. */
const outline = (reading: TraceReading) =>
  briefs(reading)
    .map((line) => line.split(' ', 3).join(' ').replace('vector ', ''))
    .join(', ');

const LOAD = fromText(linesOf(recording('programs/qemu-6.12-load')).slice(0, 2500));
const HOTPLUG = fromText(
  linesOf(recording('12cpu-2node-hotplug')).filter((line, i) => i < 1500 || /line:/.test(line)),
);
const ofText = (text: string) => new TraceReader().read(text, { tasks: true });
const COMPACT = passes(LOAD.events, 20, { compact: 'packed', described: true });

t.test('a recording gives the events of its text', async (t) => {
  const expected = ofText(LOAD.text);
  t.ok(ofType(expected, 'switch').some(({ task }) => task === 'bash'));
  t.ok(ofType(expected, 'waking').some(({ byTask }) => byTask));
  const plain = passes(LOAD.events, 20);
  const unknown = [field(900, 'x'), field(901, 7), Buffer.from('b13801020304050607ff', 'hex')];
  const forms: Record<string, Parts> = {
    plain,
    compact: COMPACT,
    unpacked: passes(LOAD.events, 50, {
      compact: 'unpacked',
      inBundle: unknown,
      inPacket: unknown,
    }),
    generic: passes(LOAD.events, 50, { allGeneric: true }),
    described: passes(LOAD.events, 50, { allGeneric: true, described: true }),
    'in small deflated packets': COMPACT.map((packets) => deflated(packets)),
    'in one deflated packet': [deflated(plain)],
    'in zstd': [zstd(plain.slice(0, 3)), zstd(plain.slice(3))],
    'compressed twice': [deflated(plain[0]!, zstd(plain.slice(1, -1)), plain.at(-1)!)],
    'CPU by CPU': pass(LOAD.events, { compact: 'packed' }),
    'from last to first': passes(LOAD.events, 20, { compact: 'packed', reversed: true }).reverse(),
  };
  for (const [form, parts] of Object.entries(forms)) {
    const reading = read(parts);
    assert.deepEqual(briefs(reading), briefs(expected), form);
    const summary = (some: TraceReading) => ({ ...some, format: '', batch: some.batch.hz });
    t.same(summary(reading), summary(expected), form);
  }
  const hotplug = read(passes(HOTPLUG.events, 100, { described: true }));
  t.equal(hotplug.format, 'perfetto');
  t.ok(ofType(hotplug, 'pull').length > 0 && ofType(hotplug, 'offline').length > 0);
  assert.deepEqual(briefs(hotplug), briefs(ofText(HOTPLUG.text)));
});

t.test('pieces have all the records, and no name unless it is asked for', async (t) => {
  const shares: number[] = [];
  const onProgress = (share: number) => shares.push(share);
  const pieces = readPieces(join(COMPACT), { pieceRecords: 1000, onProgress });
  t.same(
    pieces.map(({ lines }) => lines),
    [1000, 1000, LOAD.events.length - 2000],
  );
  t.ok(shares[0]! < 1 && shares[2] === 1);
  const withoutCancels = (lines: string[]) => lines.filter((line) => !/^timerCancel/.test(line));
  const expected = briefs(new TraceReader().read(LOAD.text));
  assert.deepEqual(withoutCancels(pieces.flatMap(briefs)), withoutCancels(expected));
});

/** How each armed timer ended: by its expiry, by a cancel or a new start, or not at all. */
function fates(events: readonly HostEvent[]) {
  type Fate = { cpu: number; name?: string; expires: Time; ts: Time; how?: string; at?: Time };
  const [all, pending] = [[] as Fate[], new Map<string, Fate>()];
  for (const event of events) {
    if (!('id' in event)) continue;
    const how = event.type === 'timerExpire' ? 'expired' : 'cancelled';
    Object.assign(pending.get(event.id) ?? {}, { how, at: event.ts });
    pending.delete(event.id);
    if (event.type === 'timer') pending.set(event.id, all[all.push({ ...event }) - 1]!);
  }
  return all;
}

/** The share of the timers in `reading` that end as they do in `truth`. */
function shareWithTrueFate(reading: TraceReading, truth: TraceReading): number {
  const isNear = (a: Time, b: Time) => Math.abs(nsBetween(a, b)) < 100_000;
  const end = reading.batch.events.at(-1)!.ts;
  const [ours, theirs] = [fates(reading.batch.events), fates(truth.batch.events)];
  const right = ours.filter(({ cpu, name, ts, expires, how, at }) =>
    theirs.some((twin) => {
      if (twin.cpu !== cpu || !isNear(twin.ts, ts) || !isNear(twin.expires, expires)) return false;
      if (!twin.at || nsBetween(twin.at, end) < 0) return twin.name === name && !at;
      return twin.name === name && twin.how === how && isNear(twin.at, at!);
    }),
  );
  return right.length / ours.length;
}

// Perfetto 56 recorded this in a KVM guest with Linux 6.18, while ftrace recorded the text in
// another instance. Task names are replaced, and the text has no scheduler events.
t.test("a file of Perfetto's own agrees with the text that was recorded beside it", async (t) => {
  const file = new URL('../../fixtures/binary/2cpu.perfetto-trace.gz', import.meta.url);
  const reading = read(gunzipSync(readFileSync(file)));
  const text = ofText(load('test/fixtures/binary/2cpu-beside-perfetto.txt.gz'));
  const { events } = reading.batch;
  const counts = ({ batch }: TraceReading) => {
    const inner = batch.events.filter(
      ({ ts }) => nsBetween(events[0]!.ts, ts) > 150e6 && nsBetween(ts, events.at(-1)!.ts) > 50e6,
    );
    const types = ['wake', 'sleep', 'vector', 'idle', 'active', 'pull', 'timer', 'timerExpire'];
    return types.map((type) => inner.filter((event) => event.type === type).length);
  };
  t.ok(counts(text).every((count) => count > 0));
  t.same(counts(reading), counts(text));
  t.match(reading, { batch: { hz: 250 }, unreadable: { count: 0 }, hasTaskNames: true });
  t.same(warningsOf(reading), ['renumbered']);
  t.ok(shareWithTrueFate(reading, text) > 0.99);
});

t.test('timers that are numbered anew in each pass are recognised', async (t) => {
  for (const { events, text } of [LOAD, HOTPLUG]) {
    const reading = read(passes(events, 20, { numbersTimers: true }));
    // Passes are five times as frequent as by default, and most timers are first seen mid-life.
    t.ok(shareWithTrueFate(reading, ofText(text)) > 0.9);
    t.ok(warningsOf(reading).includes('renumbered'));
  }
  const once = read(pass(LOAD.events, { numbersTimers: true }));
  t.equal(shareWithTrueFate(once, ofText(LOAD.text)), 1);
  t.same(warningsOf(once), []);

  const start = (ts: number, hrtimer: bigint, name: string, expires: number, pid = 0) =>
    event(0, ts, 'hrtimer_start', { hrtimer, function: name, expires, softexpires: expires }, pid);
  const cancel = (ts: number, hrtimer: bigint, pid = 0) =>
    event(0, ts, 'hrtimer_cancel', { hrtimer }, pid);
  const ends = (...later: Event[]) => {
    const first = [start(1, 1n, 'a', 900), start(2, 2n, 'a', 500)];
    const sleep = start(3, 3n, 'hrtimer_wakeup', 800, 77);
    const all = [[...first, sleep], later].map((some) => pass(some, { numbersTimers: true }));
    return fates(read(all).batch.events)
      .slice(0, 3)
      .map(({ how }) => how ?? 'pending')
      .join(' ');
  };
  const expiry = event(0, 500, 'hrtimer_expire_entry', { hrtimer: 2n, function: 'a', now: 500 });
  t.equal(ends(cancel(499, 2n), expiry), 'pending expired pending');
  t.equal(ends(start(10, 9n, 'a', 700)), 'pending pending pending');
  t.equal(ends(cancel(10, 9n)), 'pending pending pending');
  t.equal(ends(cancel(10, 3n, 77)), 'pending pending cancelled');
  t.equal(ends(cancel(10, 2n), start(11, 2n, 'a', 509)), 'pending cancelled pending');
});

t.test('a function with no symbol has no name, and gives a warning', async (t) => {
  const start = (value: unknown) =>
    event(0, 5, 'hrtimer_start', { hrtimer: 2n ** 64n - 8n, function: value, expires: 9 });
  const unnamed = ['timer 0 5 id=fffffffffffffff8 expires=9 kind=highres'];
  for (const file of [
    pass([start('tick_nohz_handler')], { noSymbols: true }),
    pass([start(0xffffffff81234567n)]),
    pass([start(0)]),
  ]) {
    t.same([briefs(read(file)), warningsOf(read(file))], [unnamed, ['noSymbols']]);
  }
  const named = pass([start('tick_nohz_handler')]);
  const afterDrop = pass([{ ...start(1), ts: 6n }], { inPacket: field(42, 1) });
  const names = ofType(read(named, afterDrop), 'timer').map(({ name }) => name);
  t.same(names, ['tick_nohz_handler', undefined], 'symbols do not outlast a drop');
});

t.test('values are exact, and signs are read as the kernel means them', async (t) => {
  const late = 2n ** 62n + 1n;
  const wheel = { timer: 2n ** 40n, function: 'f', expires: 2n ** 64n - 1n, now: -11 };
  const events = [
    event(0, late, 'cpu_idle', { state: 4294967295, cpu_id: 1 }),
    event(0, late + 1n, 'cpu_idle', { state: -1, cpu_id: 2 }),
    event(0, late + 2n, 'cpu_idle'),
    event(0, late + 3n, 'irq_handler_entry', { irq: -1, name: 'x' }),
    event(0, late + 4n, 'sched_wakeup', { pid: 5, target_cpu: -1 }),
    event(0, late + 5n, 'ipi_entry', { reason: 'Function call interrupts' }),
    event(0, late + 6n, 'ipi_entry', { reason: '' }),
    event(0, late + 7n, 'softirq_entry', { vec: 1 }),
    event(0, late + 8n, 'constructor', { vec: 1 }),
  ];
  const reading = read(pass(events));
  t.same(briefs(reading), [
    `wake 1 ${late}`,
    `wake 2 ${late + 1n}`,
    `sleep 0 ${late + 2n} state=0`,
    `vector 0 ${late + 5n} name=Function call interrupts kind=ipi`,
    `vector 0 ${late + 6n} name=ipi_entry kind=ipi`,
  ]);
  t.match(reading, { lines: 9, ignored: 2, unreadable: { count: 2, lines: [4, 5] } });

  const flags = [{ flags: 0x100003 }, { flags: -0x7ff80000 }, { deferrable: 1 }, { deferrable: 0 }];
  const starts = flags.map((some) => event(0, 1e9, 'timer_start', { ...wheel, ...some }));
  const timers = ofType(new TraceReader().read(join(pass(starts)), { hz: 100 }), 'timer');
  t.same(
    timers.map(({ cpu, kind }) => `${cpu} ${kind}`),
    ['3 pinned', '0 deferrable', '0 deferrable', '0 global'],
  );
});

t.test('a compact event is of the running task, where that is known', async (t) => {
  const toTask = (ts: number, pid: number) =>
    event(0, ts, 'sched_switch', { next_pid: pid, next_comm: `task ${pid}` });
  const waking = (ts: number) => event(0, ts, 'sched_waking', { pid: 9, target_cpu: 1 });
  const reading = read(
    pass([waking(1), toTask(2, 5), waking(3), toTask(4, 0), toTask(5, 6)], { compact: 'packed' }),
    pass([waking(6)], { compact: 'packed', inBundle: field(3, 1) }),
  );
  t.same(briefs(reading), [
    'waking 0 1 target=1 pid=9',
    'switch 0 2 toIdle=false',
    'waking 0 3 target=1 pid=9 byTask=task 5',
    'switch 0 4 toIdle=true',
    'switch 0 5 toIdle=false task=task 6 pid=6',
    'lost 0 6',
    'waking 0 6 target=1 pid=9',
  ]);
});

t.test('what is missing from a trace is a gap, and what is odd gives a warning', async (t) => {
  const after = (ts: number, inPacket: Parts = []) => ({ inBundle: field(10, ts), inPacket });
  const stats = (counter: number) => packet(field(35, field(1, field(counter, 4))));
  const [drop, first] = [[field(42, 1)], [field(87, 1), field(42, 1)]];
  const both = [ticks(0, [10, 40]), ticks(1, [20])];
  const second = { inPacket: [field(10, 3)] };
  const config = packet(field(33, 'config'));
  const empty = packet(field(1, [field(1, 1), field(3, 1)]), field(10, 2));
  const cases: Record<string, [file: Parts, events: string, ...warnings: string[]]> = {
    'lost events': [
      [both, ticks(1, [30], { inBundle: field(3, 1) })],
      '0 10, 1 20, lost 1 30, 1 30, 0 40',
    ],
    'the same in an empty bundle': [
      [both, empty, ticks(1, [50])],
      '0 10, 1 20, 0 40, lost 1 50, 1 50',
    ],
    'an overwritten start': [
      [ticks(0, [10], after(5, drop)), ticks(1, [20], after(0)), ticks(2, [30], after(7))],
      'lost 0 10, 0 10, 1 20, lost 2 30, 2 30',
      'overwritten',
    ],
    'the same before Perfetto 47': [
      [both, stats(3)],
      'lost 0 10, 0 10, lost 1 20, 1 20, 0 40',
      'overwritten',
    ],
    "another buffer's start": [[ticks(0, [10], { inPacket: first }), stats(3)], '0 10'],
    'dropped packets': [
      [both, ticks(0, [50], after(40, drop)), ticks(1, [60], after(45))],
      '0 10, 1 20, 0 40, 0 50, lost 1 60, 1 60',
      'dropped',
    ],
    'a full buffer': [[both, stats(18)], '0 10, 1 20, lost 1 40, 0 40, lost 1 40', 'discarded'],
    'a page that was not parsed': [
      [ticks(0, [10, 40], { inBundle: field(8, field(1, 30)) })],
      '0 10, lost 0 40, 0 40',
      'unparsed',
    ],
    'a guest before its host': [
      [ticks(3, [5], { inPacket: field(98, 7) }), both],
      '0 10, 1 20, 0 40',
      'otherMachines',
    ],
    'only a guest': [[ticks(3, [5], { inPacket: field(98, 7) })], '3 5'],
    'two traces': [[config, both, config, ticks(2, [15])], '0 10, 1 20, 0 40', 'otherTraces'],
    'two traces in one packet': [
      [deflated(both, config, ticks(2, [15]))],
      '0 10, 1 20, 0 40',
      'otherTraces',
    ],
    'a second trace with no ftrace': [[config, both, config], '0 10, 1 20, 0 40'],
    'two data sources': [[both, ticks(0, [10, 30], second)], '0 10, 1 20, 0 30, 0 40', 'repeats'],
    'one of two data sources cut short': [
      [both, ticks(0, [15], second), ticks(1, [25], second), varint(10)],
      '0 10, 0 15, lost 0 20, 1 20, lost 1 25, 1 25, lost 0 25, lost 1 25',
      'cutShort',
    ],
    'one of two data sources overwritten': [
      [both, ticks(0, [15], after(12, second.inPacket))],
      'lost 0 15, 0 15, 1 20, 0 40',
      'overwritten',
    ],
    'bundles out of order, and cut short': [
      [ticks(0, [30]), ticks(0, [10]), varint(10)],
      '0 10, 0 30',
      'cutShort',
      'unseenHoles',
    ],
    'a known clock': [[ticks(0, [10], { inBundle: field(5, 3) })], '0 10'],
    'an unknown clock': [[ticks(0, [10], { inBundle: field(5, 1) })], '0 10', 'unknownClock'],
    'time that steps far back': [[ticks(0, [2e9, 10])], '0 10, 0 2000000000', 'stepsBack'],
    'an event with no descriptor': [
      [ticks(0, [10], { inBundle: field(2, [field(1, 20), field(65_540, [])]) })],
      '0 10',
      'undescribed',
    ],
  };
  for (const [name, [file, ...expected]] of Object.entries(cases)) {
    const reading = read(file);
    t.same([outline(reading), ...warningsOf(reading)], expected, name);
  }
});

t.test('a file that is cut short gives its whole packets', async (t) => {
  const whole = join(ticks(0, [10, 40, 50]), ticks(1, [20]));
  const last = join(
    ticks(
      1,
      Array.from({ length: 20 }, (_, i) => 60 + i),
    ),
  );
  const tails = Array.from({ length: last.length - 1 }, (_, i) => last.subarray(0, i + 1));
  const zeros = Buffer.alloc(1000);
  const readings = [...tails, zeros, join(last.subarray(0, 40), zeros)].map((tail) => {
    const reading = read(whole, tail);
    return [outline(reading), ...warningsOf(reading)].join('; ');
  });
  t.same([...new Set(readings)], ['0 10, 1 20, lost 1 40, 0 40, 0 50, lost 1 50; cutShort']);
  assert.throws(() => read(packet(field(10, 1)), last.subarray(0, 40)), CutShortError);
});

t.test('a file of another writer, with no sequences and no zeros, is read exactly', async (t) => {
  const at = (ts: number, ...rest: Parts) => field(2, [field(1, ts || undefined), rest]);
  const of = (cpu: number, ...events: Parts) =>
    packet(field(1, [field(1, cpu || undefined), events]));
  const active = field(327, [field(1, 'tmigr_cpu_active'), field(2, field(1, 'cpu'))]);
  const wheel = field(555, [field(1, 2), field(3, 9), field(4, 5), field(7, 10)]);
  const file = [
    of(0, at(0, field(13, [])), at(1, active), at(2, field(4, [field(5, 'a'), field(6, 7)]))),
    of(1, at(3, field(551, [field(1, 1), field(3, 900)]))),
    of(1, at(4, field(552, field(1, 1))), at(5, wheel)),
  ];
  const reading = new TraceReader().read(join(file), { tasks: true, hz: 100 });
  t.equal(
    outline(reading),
    'sleep 0 0, active 0 1, switch 0 2, timer 1 3, timerCancel 1 4, timer 0 5',
  );
  t.same(warningsOf(reading), ['noSymbols']);

  const whole = join(of(0, ...[1, 2, 3].map((ts) => at(ts, field(559, [])))));
  const firsts = [
    packet(field(5, 'x'.repeat(100))),
    packet(field(900, 'x'.repeat(5000))),
    deflated(packet(field(900, Buffer.alloc(2 ** 23)))),
  ];
  for (const first of firsts) t.equal(outline(read(first, whole)), '0 1, 0 2, 0 3');
  for (const before of [[], firsts[0]!]) {
    const cut = read(before, whole.subarray(0, -2));
    t.same([outline(cut), ...warningsOf(cut)], ['0 1, 0 2', 'cutShort']);
  }
});

t.test('a damaged file is refused', async (t) => {
  const sound = [ticks(0, [1]), ticks(0, [2])];
  const bundle = (...fields: Parts) => packet(field(1, fields));
  const padding = (bytes: number) => packet(field(900, Buffer.alloc(bytes)));
  const cases: [Parts, RegExp][] = [
    [[Buffer.from('text')], /no packet starts at byte \d+/],
    [[varint(10), varint(2 ** 40)], /claims 1099511627776 bytes/],
    [[bundle(varint(18), varint(2 ** 31))], /longer than its message/],
    [[bundle(varint(8), Buffer.alloc(12, 0xff))], /a number has no end/],
    [[bundle(varint(3 * 8 + 7))], /no valid type/],
    [[bundle(field(1, 8192))], /of CPU 8192/],
    [[bundle(field(2, field(1, 3)), field(2, field(2, 1)))], /has no time/],
    [[ticks(0, [-5])], /negative time/],
    [
      [bundle(field(4, [field(1, [varint(1), varint(1)]), field(3, varint(1))]))],
      /differ in length/,
    ],
    [[packet(field(50, 'not deflate'))], /zlib data is invalid/],
    [[packet(field(133, 'not zstd'))], /zstd data is invalid/],
    [[deflated(join(sound).subarray(0, -1))], /longer than its message/],
    [[deflated(deflated(deflated(sound)))], /over and over/],
    [[packet(field(50, deflateSync(Buffer.alloc(2 ** 25 + 1))))], /over 32 MiB/],
    [Array<Uint8Array>(100).fill(deflated(padding(2 ** 22))), /over 200 times/],
  ];
  for (const [tail, message] of cases) {
    t.throws(() => read(sound, tail), { name: 'TraceError', message }, message.source);
  }
  const noFtrace = [packet(field(8, 5), field(11, field(23, 'slice'))), bundle(field(1, 0))];
  t.throws(() => read(noFtrace), { name: 'TraceError', message: /data source linux\.ftrace/ });

  const content = join(sound, padding(1000));
  const within = (maxUnpackedBytes: number) => readPieces(deflated(content), { maxUnpackedBytes });
  t.equal(within(content.length)[0]!.lines, 2);
  t.throws(() => within(content.length - 1), LimitError);
  const times = Array.from({ length: 400 }, (_, i) => i);
  for (const tiny of [times.map(() => packet()), ticks(0, times)]) {
    const tooMany = () => readPieces(join(sound, tiny), { maxUnpackedBytes: 10_000 });
    t.throws(tooMany, { message: /too many packets and events/ });
  }
});

t.test('a packet with the bundles of many CPUs is decompressed only twice', async (t) => {
  const cpus = Array.from({ length: 64 }, (_, cpu) => cpu);
  const inBundle = field(900, Buffer.alloc(40_000));
  const file = zstd(cpus.map((cpu) => ticks(cpu, [100 - cpu, 200 + cpu], { inBundle })));
  let calls = 0;
  const counted = (bytes: Uint8Array, most: number) => (
    calls++,
    NODE_DECOMPRESSORS.zstd(bytes, most)
  );
  const [reading] = new BinaryReader({ zlib: counted, zstd: counted }).read(bytesInMemory(file));
  t.same(
    reading!.batch.events.map(({ cpu }) => cpu),
    [...cpus.toReversed(), ...cpus],
  );
  t.equal(calls, 2);
});

t.test('packets that overlap in time by more than the cache holds are merged', async (t) => {
  const inBundle = field(900, Buffer.alloc(1e6));
  const times = Array.from({ length: 10 }, (_, i) => 10 * i);
  const cpus = [0, 1, 2, 3];
  const file = cpus.map((cpu) => zstd(times.map((ts) => ticks(cpu, [ts + cpu], { inBundle }))));
  const expected = times.flatMap((ts) => cpus.map((cpu) => `${cpu} ${ts + cpu}`));
  t.equal(outline(read(file)), expected.join(', '));
});

t.test('a trace is told from text by its content', async (t) => {
  const recognises = (...parts: Parts) => perfetto.recognises(join(parts).subarray(0, 4096));
  const large = pass(LOAD.events.slice(0, 900).map((some) => ({ ...some, cpu: 0 })));
  t.ok(recognises(large) && recognises(deflated(large)) && recognises(zstd(large)));
  t.ok(recognises(packet(), COMPACT));
  const heads = Array.from({ length: 300 }, (_, i) => join(COMPACT[0]!).subarray(0, 8 + i));
  t.ok(heads.every((head) => recognises(head)));
  // A field that begins just before the end of the head.
  const edges = Array.from({ length: 12 }, (_, i) => 4078 + i);
  t.ok(
    edges.every((n) => recognises(packet(field(33, 'x'.repeat(n)), field(900, 'y'.repeat(999))))),
  );

  const starts = ['', '\n', '\n\n', '\n\r\n', '\r\n', '\n'.repeat(5000), '\n\t', '\n\x1b[0m', '上'];
  const texts = starts.flatMap((start) =>
    [LOAD.text, 'ts,cpu,irq\n1,0,3\n', '', '\0\0\0\0', '\x01'].map((text) => start + text),
  );
  const encodings = ['utf8', 'latin1', 'utf16le'] as const;
  const taken = texts.filter((text) =>
    encodings.some((encoding) => recognises(Buffer.from(text.slice(0, 4096), encoding))),
  );
  t.same(taken, []);
});

t.test('whatever is changed in a file, it is read or refused', async (t) => {
  const few = LOAD.events.slice(0, 120);
  const forms: Form[] = [
    { compact: 'packed', described: true, numbersTimers: true },
    { compact: 'unpacked', inBundle: [field(3, 1), field(10, 5)] },
    { allGeneric: true, numbersTimers: true },
  ];
  const samples = forms.map((form) => join(passes(few, 1, form)));
  const edit = fc.record({
    at: fc.nat(),
    removed: fc.constantFrom(0, 1, 1, 1, 1, 1, 1, 2, 9),
    added: fc.oneof(
      { weight: 8, arbitrary: fc.uint8Array({ minLength: 1, maxLength: 1 }) },
      fc.bigInt(0n, 2n ** 64n - 1n).map(varint),
    ),
  });
  const wrap = fc.constantFrom<(bytes: Uint8Array) => Uint8Array>(join, join, deflated, zstd);
  const edits = (minLength: number) => fc.array(edit, { minLength, maxLength: 3 });
  const outcomes = { read: 0, refused: 0 };
  const property = fc.property(fc.nat(2), edits(1), wrap, edits(0), (i, inner, pack, outer) => {
    const change = (bytes: Uint8Array, { at, removed, added }: (typeof inner)[number]) =>
      join(
        bytes.subarray(0, at % bytes.length),
        added,
        bytes.subarray((at % bytes.length) + removed),
      );
    const bytes = outer
      .slice(2)
      .reduce(change, pack(inner.reduce<Uint8Array>(change, samples[i]!)));
    let reading;
    try {
      reading = read(bytes);
    } catch (error) {
      assert.ok(error instanceof TraceError || error instanceof LimitError, String(error));
      return void outcomes.refused++;
    }
    outcomes.read++;
    const sent = decodeBatch(JSON.parse(JSON.stringify(encodeBatch(reading.batch))));
    assert.equal(sent?.events.length, reading.batch.events.length);
    const host = new Host();
    host.check(reading.batch);
    host.apply(reading.batch);
  });
  const numRuns = rounds(900);
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns }));
  t.ok(outcomes.read > 20 && outcomes.refused > 20, JSON.stringify(outcomes));
});
