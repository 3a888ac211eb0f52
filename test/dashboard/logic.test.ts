/** The parts of the dashboard that need no browser. */
import { readFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import t from 'tap';
import {
  decimal,
  durationNs,
  nsFrom,
  percent,
  printable,
  signed,
} from '../../src/dashboard/format.ts';
import { sortRows } from '../../src/dashboard/fleet/rows.ts';
import { whyNoWakeup } from '../../src/dashboard/host/forecast/lanes.ts';
import { livenessCheck } from '../../src/dashboard/host/liveness.ts';
import { observedPercent } from '../../src/dashboard/parts/quality.ts';
import { formatRoute, parseRoute } from '../../src/dashboard/route.ts';
import { encodeBatch } from '../../src/api/encode-batch.ts';
import { openFile, type BinaryPiece } from '../../src/dashboard/upload/open-file.ts';
import { detectEncoding } from '../../src/trace/input/bytes.ts';
import { cutIntoPieces } from '../../src/trace/input/cutter.ts';
import { bytesInMemory } from '../../src/trace/input/file-bytes.ts';
import { hostNameFor } from '../../src/dashboard/upload/send.ts';
import { decodeText } from '../../src/trace/input/encoding.ts';
import { TraceReader, type ReadOptions } from '../../src/trace/reader.ts';
import { deflated } from '../trace/formats/perfetto-writer.ts';

const PIECE_BYTES = 1024;

/** In UTF-16, each of these characters holds the byte of a line feed. */
const LINES = Array.from(
  { length: 400 },
  (_, i) => `task-${i} irq_handler_entry: name=\u010a\u0a00\u0100`,
);

const utf32 = (text: string) => Buffer.from(Uint32Array.from(text, (c) => c.charCodeAt(0)).buffer);

const ENCODINGS = {
  'UTF-8': (text: string) => Buffer.from(text),
  'UTF-16LE': (text: string) => Buffer.from(text, 'utf16le'),
  'UTF-16BE': (text: string) => Buffer.from(text, 'utf16le').swap16(),
  'UTF-32LE': utf32,
  'UTF-32BE': (text: string) => utf32(text).swap32(),
};

/** A file that is read 4 KiB at a time. */
function streamed(bytes: Buffer): Buffer[] {
  const starts = Array.from({ length: Math.ceil(bytes.length / 4096) }, (_, i) => i * 4096);
  return starts.map((at) => bytes.subarray(at, at + 4096));
}

async function cut(bytes: Buffer, pieceBytes = PIECE_BYTES): Promise<Uint8Array[]> {
  const pieces = [];
  for await (const piece of cutIntoPieces(streamed(bytes), pieceBytes, detectEncoding))
    pieces.push(piece.bytes);
  return pieces;
}

for (const [name, encode] of Object.entries(ENCODINGS)) {
  t.test(`${name} is cut into whole lines that the service can decode`, async (t) => {
    for (const end of ['\n', '\r\n', '\r']) {
      const text = LINES.join(end) + end;
      const pieces = await cut(encode(text));
      t.ok(pieces.every((piece) => piece.length <= PIECE_BYTES && decodeText(piece).endsWith(end)));
      t.equal(pieces.map(decodeText).join(''), text);
    }
  });
}

t.test('a file with no line ends still gives bounded pieces', async (t) => {
  const pieceBytes = 256 * 1024;
  const pieces = await cut(Buffer.alloc(10 * pieceBytes, 'x'), pieceBytes);
  t.equal(pieces.length, 1);
  t.ok(pieces[0]!.length <= pieceBytes);
});

t.test('progress counts the compressed bytes, and damage is a TraceError', async (t) => {
  const packed = gzipSync(LINES.join('\n'));
  const noSpool = { write: t.fail, finish: () => bytesInMemory(Buffer.alloc(0)) };
  let share = 0;
  const readAll = async (bytes: Buffer) => {
    const pieces = openFile(bytesInMemory(bytes), noSpool, (done) => (share = done)).pieces({});
    while (!(await pieces.next()).done);
  };
  await readAll(packed);
  t.equal(share, 1);
  await t.rejects(readAll(packed.subarray(0, 500)), { name: 'TraceError', message: /cut short/ });
});

t.test(
  'the worker decodes a binary trace as the library does, even if it is cut short',
  async (t) => {
    const trace = gunzipSync(readFileSync('test/fixtures/binary/2cpu.perfetto-trace.gz'));
    // In a deflated packet, it needs the browser's own inflater.
    const packed = gzipSync(deflated(trace));
    const kept: Uint8Array[] = [];
    const spool = {
      write: (bytes: Uint8Array) => void kept.push(bytes),
      finish: () => bytesInMemory(Buffer.concat(kept)),
    };
    const file = openFile(bytesInMemory(packed.subarray(0, -1)), spool, () => {});
    const { value } = await file.pieces({ pieceRecords: Infinity } as ReadOptions).next();
    const { batch, warnings } = value as BinaryPiece;
    t.equal(
      JSON.stringify(batch),
      JSON.stringify(encodeBatch(new TraceReader().read(trace).batch)),
    );
    t.match(warnings[0], /gzip data is cut short/);
  },
);

t.test('any file name gives a host name that the service takes', async (t) => {
  t.equal(hostNameFor('web-1.txt.gz'), 'file-web-1');
  t.equal(hostNameFor('web-1.dat', true), 'file-web-1');
  t.equal(hostNameFor('a\tb.csv'), 'file-ab');
  t.ok(hostNameFor('😀'.repeat(300)).length <= 256);
});

t.test('a route survives its URL, and nonsense falls back to the fleet', async (t) => {
  const route = { host: 'a/b?c#d&e+ %', horizonMs: 1000, labels: ['k:v w', 'x:&'] };
  t.same(parseRoute(new URL(formatRoute(route), 'http://localhost').hash), route);
  t.same(parseRoute('#%%%?horizonMs=-1'), { host: null, horizonMs: 250, labels: [] });
});

t.test('numbers are short, and times stay exact', async (t) => {
  t.same([0, 0.04, 12.34, 99.96, 12_345.6].map(decimal), ['0', '0.0', '12.3', '100', '12,346']);
  const durations = [40, 1500, 999_900, 12_340_000, 90e9].map(durationNs);
  t.equal(durations.join().replaceAll('\u00a0', ' '), '40 ns,1.5 µs,1 ms,12.3 ms,1.5 min');
  t.same([0, 0.004, 0.29, 0.9999, 1].map(observedPercent), ['0%', '<1%', '29%', '99%', '100%']);
  const shares = [0, 0.0004, 0.034, 0.5, 0.987, 0.9996, 1].map(percent);
  t.same(shares, ['0%', '<0.1%', '3.4%', '50%', '98.7%', '>99.9%', '100%']);
  t.equal(signed(-2, decimal), '−2.0');
  t.equal(nsFrom('18446744073709551614', '18446744073709551615'), 1);
});

t.test('a host is live from when its clock moves until it stops reporting', async (t) => {
  const ofSampled = livenessCheck();
  ofSampled({ now: '1', silentForMs: 0, stale: false }, true);
  t.ok(ofSampled({ now: '9', silentForMs: 18_000, stale: false }, true), 'between two windows');
  t.notOk(ofSampled({ now: '9', silentForMs: 61_000, stale: true }, true));

  const isLive = livenessCheck();
  const answers = [
    ['5', 10],
    ['5', 1000],
    ['6', 200],
    ['6', 1200],
    ['6', 11_000],
    ['7', 5],
  ] as const;
  t.same(
    answers.map(([now, silentForMs]) => isLive({ now, silentForMs, stale: false })),
    [false, false, true, true, false, true],
  );
});

t.test('by wakeups, a host with a busy CPU never ranks as the quietest', async (t) => {
  const rows = [
    { host: 'spinning', wakeupsPerSecond: 0, mostlyBusyCpus: 1 },
    { host: 'silent', wakeupsPerSecond: 0, mostlyBusyCpus: 1, stale: true },
    { host: 'noisy', wakeupsPerSecond: 900, mostlyBusyCpus: 0 },
    { host: 'quiet', wakeupsPerSecond: 9, mostlyBusyCpus: 0 },
  ];
  const sorted = (by, descending) => sortRows(rows, { by, descending }).map(({ host }) => host);
  t.same(sorted('rate', false), ['quiet', 'noisy', 'spinning', 'silent']);
  t.same(sorted('rate', true), ['spinning', 'noisy', 'quiet', 'silent']);
  t.same(sorted('host', false), ['noisy', 'quiet', 'silent', 'spinning']);
});

t.test('a label counts once, however it is written', async (t) => {
  const { labels } = parseRoute('#/?label=rack%3Da1&label=rack:a1&label=rack:a2');
  t.same(labels, ['rack=a1', 'rack:a2']);
});

t.test('characters that steer text are spelled out, and no others', async (t) => {
  t.equal(printable('a\x1b[2J\u202eb\u2066'), 'a\\x1b[2J\\u{202e}b\\u{2066}');
  t.equal(printable('שלום 😀\n<b>'), 'שלום 😀\n<b>');
});

t.test('a CPU with a rate is never said to expect no wakeup', async (t) => {
  const cpu = { busy: false, state: 'idle', chanceToSleepThrough: 0.7, horizonNs: 250e6 } as const;
  t.match(whyNoWakeup({ ...cpu, expectedWakeups: 1.3 }), /^Likely to sleep on.*average/);
  t.match(whyNoWakeup({ ...cpu, expectedWakeups: 1.3, chanceToSleepThrough: 0 }), /^Awake now/);
  t.match(whyNoWakeup({ ...cpu, expectedWakeups: 0 }), 'No wakeup is expected');
});
