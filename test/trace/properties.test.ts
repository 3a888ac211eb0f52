import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { decodeBatch } from '../../src/api/decode-batch.ts';
import { encodeBatch } from '../../src/api/encode-batch.ts';
import type { Batch, HostEvent } from '../../src/model/events.ts';
import { Host } from '../../src/model/host.ts';
import { TraceError } from '../../src/trace/errors.ts';
import { TraceReader } from '../../src/trace/reader.ts';
import { rounds } from '../support/rounds.ts';
import { brief, ftrace, linesOf, load, readPosts, recording } from './support.ts';

const times = (count: number, line: (i: number) => string) =>
  Array.from({ length: count }, (_, i) => `${line(i)}\n`);

const fault = (name: string) => linesOf(load(`test/fixtures/faults/${name}.txt`));

const SAMPLES = [
  linesOf(recording('4cpu')).slice(0, 1500),
  linesOf(recording('48cpu-2node')).slice(0, 1500),
  linesOf(load('test/fixtures/forms/perf-script.txt')),
  linesOf(load('test/fixtures/forms/ftrace-unhashed-pointers.txt')),
  linesOf(load('test/fixtures/irq/vm-bursts.csv.gz')).slice(0, 200),
  ...['boottime-timer', 'perfetto-hrtimer', 'overwritten-buffer'].map(fault),
  fault('sched-switch-only'),
  times(60, (i) =>
    i % 7 === 0
      ? 'CPU:0 [LOST 3 EVENTS]'
      : ftrace(0, 1 + i / 1e4, `irq_handler_entry: irq=36 name=mmc${i % 3}`),
  ),
  times(20, (i) => {
    const stamp = i < 10 ? `23:59:5${i}` : `00:00:${i}`;
    return `[${stamp}.000000001] h irq_handler_entry: { cpu_id = 1 }, { irq = 2, name = "a" }`;
  }),
];
const anySample = fc.nat(SAMPLES.length - 1).map((index) => SAMPLES[index]!);

function cut(lines: string[], places: number[]): string[] {
  const ends = [...new Set([...places.map((place) => 1 + (place % lines.length)), lines.length])];
  return ends.sort((a, b) => a - b).map((end, i) => lines.slice(ends[i - 1] ?? 0, end).join(''));
}

/** A cancel that is sent before its expiry is seen cannot be taken back. The model pairs the two. */
function withoutDequeues(events: readonly HostEvent[]): string[] {
  const isDequeue = (event: HostEvent, i: number) =>
    event.type === 'timerCancel' &&
    events
      .slice(i + 1)
      .find((next) => 'id' in next && next.id === event.id && next.type !== 'timerCancel')?.type ===
      'timerExpire';
  return events.filter((event, i) => !isDequeue(event, i)).map(brief);
}

function hostAfter(batches: Batch[]): unknown {
  const host = new Host();
  for (const batch of batches) host.apply(batch);
  return host.save();
}

t.test('how a trace is cut into posts changes no event', async (t) => {
  const property = fc.property(
    anySample,
    fc.array(fc.nat(), { size: 'medium' }),
    (lines, places) => {
      const whole = new TraceReader().read(lines.join('')).batch;
      const batches = readPosts(cut(lines, places)).map(({ batch }) => batch);
      const events = batches.flatMap((batch) => batch.events);
      assert.deepEqual(withoutDequeues(events), withoutDequeues(whole.events));
      assert.equal(batches.at(-1)?.hz, whole.hz);
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: rounds(60) }));
});

t.test('a post for each line leaves a host as one post does', async (t) => {
  for (const lines of SAMPLES) {
    const options = { hz: 250 };
    const reader = new TraceReader();
    const batches = lines.map((line) => ({ ...reader.read(line, options).batch, ...options }));
    const whole = { ...new TraceReader().read(lines.join(''), options).batch, ...options };
    t.same(hostAfter(batches), hostAfter([whole]));
  }
});

const INSERTIONS = [
  ...['', ' ', '\n', '\r', '\0', ':', '=', '-', '.', ',', '"', '[', ']', '\\n\\', '\ufeff', '😀'],
  ...['0', '8192', '4294967296', '9223372036854775807', '18446744073709551615', '9'.repeat(400)],
  ...['x'.repeat(300), ' cpu=', ' flags=', ' function=', '(____ptrval____)', '\nts,cpu,irq\n'],
];
const anyEdit = fc.tuple(fc.nat(), fc.nat(12), fc.constantFrom(...INSERTIONS));

/** Reads `text`, unless it is refused, and checks that the store could keep all that came of it. */
function checkReading(reader: TraceReader, piece: string | Uint8Array, hz: number | null): void {
  try {
    const { batch } = reader.read(piece, { hz });
    const stored = decodeBatch(JSON.parse(JSON.stringify(encodeBatch(batch))));
    assert.deepEqual(JSON.parse(JSON.stringify(stored)), JSON.parse(JSON.stringify(batch)));
    assert.deepEqual(JSON.parse(JSON.stringify(reader.save())), reader.save());
  } catch (error) {
    if (!(error instanceof TraceError)) throw error;
  }
}

t.test('mangled text is read or refused, and its batch can be stored', async (t) => {
  const edits = fc.array(anyEdit, { maxLength: 80, size: 'max' });
  const anyHz = fc.constantFrom(null, 1, 250, 10_000);
  const property = fc.property(anySample, fc.nat(), edits, anyHz, (lines, from, edits, hz) => {
    const start = from % lines.length;
    let text = [lines[0], ...lines.slice(start, start + 60)].join('');
    for (const [place, length, insertion] of edits) {
      const at = place % (text.length + 1);
      text = text.slice(0, at) + insertion + text.slice(at + length);
    }
    checkReading(new TraceReader(), text, hz);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 2, numRuns: rounds(1500) }));
});

t.test('so are extreme numbers in sound lines, and any bytes', async (t) => {
  const swaps = fc.infiniteStream(fc.oneof(fc.constant(null), fc.bigInt(0n, 2n ** 65n), fc.nat(9)));
  const numbers = fc.property(anySample, swaps, (lines, swaps) => {
    const swap = (digits: string) => String(swaps.next().value ?? digits);
    const text = lines.slice(0, 200).join('');
    checkReading(new TraceReader(), text.replace(/(?<=[= ])\d+/g, swap), 250);
  });
  t.doesNotThrow(() => fc.assert(numbers, { seed: 3, numRuns: rounds(150) }));
  const bytes = fc.property(fc.uint8Array({ size: 'medium' }), (bytes) => {
    checkReading(new TraceReader(), bytes, null);
  });
  t.doesNotThrow(() => fc.assert(bytes, { seed: 4, numRuns: rounds(500) }));
});

t.test('the saved state stays small, whatever was read', async (t) => {
  const lines = times(8000, (cpu) =>
    [
      `irq_handler_entry: irq=${cpu} name=a`,
      `timer_base_idle: is_idle=0 cpu=${cpu}`,
      `tmigr_handle_remote_cpu: cpu=${cpu} parent=a`,
      `timer_start: timer=a${cpu} function=f expires=9 [timeout=5]`,
    ]
      .map((event) => ftrace(cpu, 1, event))
      .join('\n'),
  );
  const reader = new TraceReader();
  reader.read(lines.join(''));
  t.ok(JSON.stringify(reader.save()).length < 64 * 1024);
});
