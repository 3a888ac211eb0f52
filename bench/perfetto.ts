/** The peak memory of `wakecast report` on 1 GB of Perfetto's packets. */
import { closeSync, openSync, readFileSync, statSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { packagePath } from '../src/package.ts';
import {
  deflated,
  fromText,
  passes,
  varint,
  type Event,
} from '../test/trace/formats/perfetto-writer.ts';
import { grouped, inTempFolder } from './measure.ts';
import { measureReport } from './report.ts';

const BYTES = 1e9;
/** The recording's times, and how much later they are made, so that each takes 7 bytes as a varint. */
const TIMES = { from: 80e9, to: 500e9 };
const LATER_NS = 5e12;
/**
 * The recording is 14.002 s long, at HZ 250. Its times and its jiffies are told by their values, and
 * their varints keep their lengths in every round, so they can be changed in place.
 */
const COUNTERS = [
  { bytes: 7, from: LATER_NS + TIMES.from, to: LATER_NS + TIMES.to, step: 14_004_000_000 },
  { bytes: 5, from: 4_294_890_000, to: 4_294_960_000, step: 3501 },
];
/** How often Perfetto reads the kernel's buffers by default. */
const PASS_MS = 100;
const PASSES_IN_PACKET = 10;

export async function perfettoMemory(): Promise<void> {
  await inTempFolder(async (folder) => {
    const [plain, compressed] = [join(folder, 'plain'), join(folder, 'compressed')];
    writeRounds(plain, compressed);
    await measureReport('1 GB of Perfetto, --tasks', [plain, '--tasks']);
    const size = `${grouped(statSync(compressed).size / 1e6)} MB`;
    await measureReport(`with compressed packets, of ${size}`, [compressed, '--tasks']);
  });
}

/** The recording again and again, each time later by its length. */
function writeRounds(plainPath: string, compressedPath: string): void {
  const recording = readFileSync(packagePath('recordings/programs/qemu-6.12-load.txt.gz'));
  const { events } = fromText(String(gunzipSync(recording)).split(/(?<=\n)/));
  const all = passes(events.map(later), PASS_MS, {
    compact: 'packed',
    described: true,
    numbersTimers: true,
  });
  const parts: Buffer[] = [];
  while (all.length > 0) parts.push(Buffer.concat(all.splice(0, PASSES_IN_PACKET).flat()));
  const counters = parts.map(countersIn);

  const [plain, compressed] = [openSync(plainPath, 'w'), openSync(compressedPath, 'w')];
  for (let round = 0, bytes = 0; bytes < BYTES; round++) {
    for (const [i, part] of parts.entries()) {
      for (const { at, value, step } of counters[i]!) part.set(varint(value + round * step), at);
      bytes += writeSync(plain, part);
      writeSync(compressed, deflated(part));
    }
  }
  [plain, compressed].forEach(closeSync);
}

function later(event: Event): Event {
  const fields = Object.entries(event.fields).map(([key, value]) => {
    const isTime = typeof value === 'bigint' && value >= TIMES.from && value < TIMES.to;
    return [key, isTime ? value + BigInt(LATER_NS) : value] as const;
  });
  return { ...event, ts: event.ts + BigInt(LATER_NS), fields: Object.fromEntries(fields) };
}

function countersIn(part: Buffer): { at: number; value: number; step: number }[] {
  const found = [];
  for (let at = 0, end = 0; end < part.length; at = end) {
    let value = 0;
    do value += (part[end]! & 127) * 128 ** (end - at);
    while (part[end++]! > 127);
    const counter = COUNTERS.find(
      ({ bytes, from, to }) => bytes === end - at && value >= from && value < to,
    );
    if (counter) found.push({ at, value, step: counter.step });
  }
  return found;
}
