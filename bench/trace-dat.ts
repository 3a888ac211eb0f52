/** Reading a trace.dat: its speed beside `trace-cmd report`, and its peak memory at 1 GB. */
import { execFileSync } from 'node:child_process';
import { closeSync, openSync, readFileSync, rmSync, statSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import type { FileScore } from '../src/cli/score-report.ts';
import { packagePath } from '../src/package.ts';
import { PageCursor } from '../src/trace/formats/ring-buffer/page-cursor.ts';
import { ByteReader } from '../src/trace/formats/trace-dat/byte-reader.ts';
import type { Header } from '../src/trace/formats/trace-dat/header.ts';
import { readVersion6 } from '../src/trace/formats/trace-dat/version-6.ts';
import { bytesInMemory } from '../src/trace/input/file-bytes.ts';
import { grouped, inTempFolder, median, range, report } from './measure.ts';
import { measureCommand, measureReport } from './report.ts';

const SAMPLE = packagePath('test/fixtures/binary/4cpu-v7-zstd.dat');
/** The sample is 5.002 s long, at HZ 250. */
const ROUND = { ns: 5_004_000_000n, jiffies: 1251n };
const TIME_FIELDS = ['expires', 'softexpires', 'bucket_expiry', 'now', 'baseclk', 'nextevt'];
const NEVER = 2n ** 62n;
const PAGE_BYTES = 4096;
/** The magic, the version, two bytes that describe the machine, and the size of a page. */
const START_BYTES = 18;
const RUNS = 3;

/** Reads every event through the library, and prints how many there were. */
const READ_EVENTS = `
  const { readTraceFile } = await import(${JSON.stringify(packagePath('dist/index.js'))});
  let events = 0;
  await readTraceFile(process.argv[1], (batch) => (events += batch.events.length), { tasks: true });
  console.log(events);`;

export async function traceDatSpeed(): Promise<void> {
  await inTempFolder(async (folder) => {
    const plain = writeRounds(folder, 100e6);
    const files = { 'version 6': plain, 'version 7 with zstd': convert(plain, '7', 'zstd') };
    const output = join(folder, 'output.txt');
    for (const [what, file] of Object.entries(files)) {
      const commands = [
        ['trace-cmd', 'report', '-i', file],
        [process.execPath, packagePath('dist/cli/main.js'), 'report', '--tasks', file],
        [process.execPath, '--input-type=module', '-e', READ_EVENTS, file],
      ];
      const runs = range(RUNS).map(() => commands.map((command) => secondsOf(command, output)));
      const [theirs = 0, whole = 0, reading = 0] = commands.map((_, i) =>
        median(runs.map((run) => run[i]!)),
      );
      const events = `${grouped(Number(readFileSync(output, 'utf8')))} events`;
      const beside = (seconds: number) =>
        `times as fast: ${seconds.toFixed(1)} s against ${theirs.toFixed(1)} s`;
      report(
        `${what}, reading`,
        (theirs / reading).toFixed(1),
        `${beside(reading)}, for ${events}`,
      );
      report(`${what}, all of wakecast report`, (theirs / whole).toFixed(1), beside(whole));
    }
  });
}

export async function traceDatMemory(): Promise<void> {
  await inTempFolder(async (folder) => {
    const plain = writeRounds(folder, 1e9);
    await measureReport('1 GB of trace.dat, --tasks', [plain, '--tasks']);
    const zstd = convert(plain, '7', 'zstd');
    await measureReport(`as version 7, of ${grouped(statSync(zstd).size / 1e6)} MB`, [
      zstd,
      '--tasks',
    ]);
    rmSync(zstd);
    execFileSync('gzip', ['-1', plain]);
    await measureReport('gzipped as a whole', [`${plain}.gz`, '--tasks']);
  });
}

/** The file covers 71 minutes, which is more than the hour of outcomes that `score` keeps. */
export async function traceDatScore(): Promise<void> {
  await inTempFolder((folder) =>
    measureCommand(
      '1 GB of trace.dat, score',
      ['score', writeRounds(folder, 1e9)],
      (json) => (json as { files: [FileScore] }).files[0].lines,
    ),
  );
}

/** The wall time of a command, from its start to its end, with its output going to a file. */
function secondsOf([program = '', ...args]: string[], output: string): number {
  const fd = openSync(output, 'w');
  const startMs = performance.now();
  execFileSync(program, args, { stdio: ['ignore', fd, 'ignore'] });
  closeSync(fd);
  return (performance.now() - startMs) / 1000;
}

function convert(file: string, version: string, compression: string, to = `${file}.${version}`) {
  const form = ['--file-version', version, '--compression', compression];
  execFileSync('trace-cmd', ['convert', ...form, '-i', file, '-o', to], { stdio: 'ignore' });
  return to;
}

/** The sample in version 6, again and again, each time later by its length. Returns the file's path. */
function writeRounds(folder: string, bytes: number): string {
  const sample = readFileSync(convert(SAMPLE, '6', 'none', join(folder, 'sample.dat')));
  const header = readVersion6(new ByteReader(bytesInMemory(sample), true, START_BYTES), PAGE_BYTES);
  const { buffers } = header.instances[0]!;
  const start = sample.subarray(0, buffers[0]!.at);
  const rounds = Math.ceil(bytes / (sample.length - start.length));
  const tableAt = start.lastIndexOf('flyrecord\0') + 'flyrecord\0'.length;

  const path = join(folder, 'trace.dat');
  const fd = openSync(path, 'w');
  let at = start.length;
  for (const { cpu, ...own } of buffers) {
    start.writeBigUInt64LE(BigInt(at), tableAt + 16 * cpu);
    start.writeBigUInt64LE(BigInt(own.bytes * rounds), tableAt + 16 * cpu + 8);
    const pages = sample.subarray(own.at, own.at + own.bytes);
    const times = timesIn(pages, header);
    for (let round = 0; round < rounds; round++) {
      at += writeSync(fd, pages, 0, pages.length, at);
      for (const [where, step] of times)
        pages.writeBigUInt64LE(pages.readBigUInt64LE(where) + step, where);
    }
  }
  writeSync(fd, start, 0, start.length, 0);
  closeSync(fd);
  return path;
}

/** Where each time lies in one CPU's pages, and how much later it is in the next round. */
function timesIn(pages: Buffer, header: Header): [at: number, step: bigint][] {
  return range(pages.length / PAGE_BYTES).flatMap((index) => {
    const pageAt = index * PAGE_BYTES;
    const times: [number, bigint][] = [[pageAt, ROUND.ns]];
    const page = [pages.subarray(pageAt, pageAt + PAGE_BYTES)];
    const cursor = new PageCursor({ cpu: 0, nextPage: () => page.pop() }, header.pages);
    while (cursor.advance()) {
      const { name, fields } = header.records.find(({ id }) => id === cursor.id)!;
      for (const { offset } of TIME_FIELDS.flatMap((key) => fields.get(key) ?? [])) {
        const at = pageAt + cursor.recordAt + offset;
        const step = name.startsWith('timer_') ? ROUND.jiffies : ROUND.ns;
        if (pages.readBigUInt64LE(at) < NEVER) times.push([at, step]);
      }
    }
    return times;
  });
}
