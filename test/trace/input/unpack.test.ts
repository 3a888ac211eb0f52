import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { LimitError } from '../../../src/model/limits.ts';
import { CutShortError, SeveralTracesError, TraceError } from '../../../src/trace/errors.ts';
import { bytesInMemory } from '../../../src/trace/input/file-bytes.ts';
import { readPieces } from '../../../src/trace/input/pieces.ts';
import { unpackWhole } from '../../../src/trace/input/unpack-whole.ts';
import { isPacked, unpacked } from '../../../src/trace/input/unpack.ts';
import { readWholeFile } from '../../../src/trace/input/whole-file.ts';
import { unzstd } from '../../../src/trace/input/zstd.ts';
import { TraceReader } from '../../../src/trace/reader.ts';
import { needs } from '../../support/needs.ts';
import { rounds } from '../../support/rounds.ts';
import { tempFolder } from '../../support/scratch.ts';
import { chunksOf, recording } from '../support.ts';
import { SMALL_CSV, SMALL_XZ, zipOf, zstdBomb } from './archives.ts';

const linesOf = (count: number) =>
  Buffer.from(`${recording('4cpu').split('\n', count).join('\n')}\n`);
/** It is longer than a block of zstd, and than the start by which a trace is recognised. */
const TRACE = linesOf(2500);
const SHORT = linesOf(40);

const needsTools = {
  skip: ['xz', 'zstd', 'zip', 'tar'].map((tool) => needs(tool, '--help').skip).find(Boolean),
};

const folder = tempFolder(t);
const LONG_NAME = `run/${'long-'.repeat(25)}name.txt`;
mkdirSync(join(folder, 'run'));
writeFileSync(join(folder, LONG_NAME), TRACE);
writeFileSync(join(folder, 'run/README'), SHORT);
writeFileSync(join(folder, 'run/config.json'), '{"cpus": 4}');
const shell = (command: string, input: Buffer = TRACE) =>
  execFileSync('sh', ['-c', `cat > input; ${command}`], { cwd: folder, input });

/** All that can be had of `packed`, from a file or in chunks of `pipeBytes`, and the error after it. */
async function unpack(packed: Buffer, pipeBytes?: number) {
  const file = pipeBytes ? undefined : bytesInMemory(packed);
  const chunks: Uint8Array[] = [];
  let error: Error | undefined;
  try {
    for await (const chunk of unpacked(chunksOf(packed, pipeBytes ?? 65_536), file)) {
      chunks.push(chunk);
    }
  } catch (thrown) {
    error = thrown as Error;
  }
  return { bytes: Buffer.concat(chunks), error };
}

const bothWays = async (packed: Buffer) => [await unpack(packed), await unpack(packed, 1021)];
const isStartOf = (whole: Buffer, part: Buffer) => whole.subarray(0, part.length).equals(part);

async function checkAll(t, archives: Record<string, Buffer>, expected = TRACE) {
  for (const [name, packed] of Object.entries(archives)) {
    const whole = { bytes: unpackWhole(packed, expected.length + 20_000).bytes, error: undefined };
    const results = [...(await bothWays(packed)), whole];
    const found = results.map(({ bytes, error }) => error?.message ?? expected.equals(bytes));
    t.same([isPacked(packed), ...found], [true, true, true, true], name);
  }
}

async function checkRefusals(t, refusals: [Buffer, RegExp][]) {
  for (const [packed, message] of refusals) {
    const errors = (await bothWays(packed)).map(({ error }) => error);
    t.match(errors, Array(2).fill({ name: 'TraceError', message }), String(message));
  }
}

t.test('what is not packed passes unchanged', async (t) => {
  for (const text of [TRACE, Buffer.alloc(0), Buffer.from(`${' '.repeat(257)}ustar\0`)]) {
    t.notOk(isPacked(text));
    t.same(await unpack(text, 1021), { bytes: text, error: undefined });
  }
});

t.test('a zip gives its one trace, whatever lies beside it', async (t) => {
  const files = {
    'run/': '',
    'run/README.txt': SHORT,
    'run/.DS_Store': '\0\0\0\x01Bud1',
    'run/record.sh': '#!/bin/sh\n# Records a trace.\ntrace-cmd record\n',
    'run/sheet.xlsx': zipOf({ 'xl/workbook.xml': '<workbook/>' }, { descriptor: 'signed' }),
    'run/trace': TRACE,
    'run/empty': '',
    '__MACOSX/run/._trace': SHORT,
  };
  await checkAll(t, {
    deflated: zipOf(files),
    stored: zipOf(files, { method: 0 }),
    'with descriptors': zipOf(files, { descriptor: 'signed' }),
    'with descriptors that lack a signature': zipOf(files, { descriptor: 'bare' }),
    'with descriptors of 64 bits': zipOf(files, { descriptor: 'wide' }),
    'stored, with descriptors': zipOf(files, { method: 0, descriptor: 'signed' }),
    'four layers': gzipSync(zipOf({ 'a.zip': zipOf({ 'a.gz': gzipSync(TRACE) }) })),
    'joined gzip files': zipOf({
      a: Buffer.concat([gzipSync(TRACE.subarray(0, 9)), gzipSync(TRACE.subarray(9))]),
    }),
  });
});

t.test('what the usual programs write is read', needsTools, async (t) => {
  const halves = (tool: string, between = ':') =>
    `head -c 5000 input | ${tool}; ${between}; tail -c +5001 input | ${tool}`;
  const commands = [
    'xz -1 < input',
    'xz --lzma2=preset=0,dict=64M -C crc32 < input',
    'xz -0 -T2 --block-size=50000 < input',
    halves('xz -0', 'head -c 8 /dev/zero'),
    'zstd -c input',
    'zstd --long < input',
    // A skippable frame, such as pzstd puts before each of its own.
    `printf 'P*M\\030\\004\\0\\0\\0size'; ${halves('zstd')}`,
    'zip -qr - run | cat',
    'zip -qr0 - run | cat',
    'zip -qr -fz zip64.zip run; cat zip64.zip',
    'cat input | zip -q | cat',
    'tar -cz run',
    'tar -c --format=pax run | xz -0',
    'tar -c --format=ustar input | zstd',
  ];
  await checkAll(t, Object.fromEntries(commands.map((command) => [command, shell(command)])));
  await checkRefusals(t, [
    [shell('xz -0 -C sha256 < input'), /checksum that is not read.*xz -dc/],
    [shell('xz --lzma2=preset=0,dict=96M < input'), /over 64 MiB.*xz -dc/],
    [shell('zstd --long=28 < input'), /over 128 MiB.*zstd -dc --long=31/],
    [shell('zstd --long < input | zstd --long'), /too much memory together/],
    [shell('tar -cz input run'), /several traces, such as "input" and "….*name.txt".*tar -xf/],
  ]);
});

t.test('an archive with no single trace is refused, with the command to run', async (t) => {
  const filesOf = (length: number, entry: (i: number) => [string, string | Buffer]) =>
    Object.fromEntries(Array.from({ length }, (_, i) => entry(i)));
  const many = filesOf(2001, (i) => [`${i}/`, '']);
  await checkRefusals(t, [
    [zipOf({ a: SHORT, 'b\x1b[2J\u202e': SMALL_XZ }), /traces, such as "a" and "b\?\[2J\?".*unzip/],
    [zipOf({ a: SHORT, b: Buffer.from(SMALL_XZ).fill(0, 8, 12) }), /xz data is damaged/],
    [zipOf({}), /holds no trace.*unzip FILE/],
    [zipOf({ 'perf.data': 'PERFILE2\0' }), /only "perf.data".*unzip -p.*perf script/],
    [zipOf({ a: 'a', b: 'b', c: 'c', d: 'd' }), /"a", "b", "c", and more.*unzip -p/],
    [zipOf({ a: SHORT }, { flags: 1 }), /"a" .* is encrypted.*unzip -p/],
    [zipOf({ a: SHORT }, { method: 14 }), /method 14.*7z e -so/],
    [zipOf({ '[Content_Types].xml': '<a/>', 'xl/workbook.xml': '<a/>' }), /xlsx.*as CSV/],
    [zipOf({ metadata: '/* CTF', c_0: Buffer.from('c11ffcc1', 'hex') }), /LTTng.*babeltrace2/],
    [zipOf(many, { method: 0 }), /more than 2000 entries/],
    [zipOf(filesOf(65, (i) => [`${i}.zst`, zstdBomb(1)])), /more than 64 files in xz/],
    [[1, 2, 3, 4, 5].reduce((inner) => gzipSync(inner), SHORT), /more than 4 layers/],
  ]);
});

t.test('a directory cannot have the same bytes read twice', async (t) => {
  const packed = zipOf({ a: 'junk', b: 'junk' });
  packed.writeUInt32LE(0, packed.lastIndexOf('PK\x01\x02') + 42);
  t.match((await unpack(packed)).error, { message: /an entry is out of place/ });
});

t.test('several traces are a refusal, even where the first has been read', async (t) => {
  const packed = zipOf({ a: SHORT, b: SHORT });
  t.equal((await unpack(packed)).bytes.length, 0, 'a file gives nothing first');
  const result = await readWholeFile(readPieces(chunksOf(packed, 512), 512), {
    read: (text) => new TraceReader().read(text),
    isRefusal: (error): error is Error => error instanceof TraceError,
    skip: () => ({}),
  });
  t.ok(result.kind === 'refused' && result.reason instanceof SeveralTracesError);
});

/** Each has a checksum over all of its content. */
function checkedArchivesOf(trace: Buffer): Record<string, Buffer> {
  return {
    gzip: gzipSync(trace),
    xz: shell('xz -0 < input', trace),
    zstd: shell('zstd < input', trace),
    zip: zipOf({ README: 'notes', a: trace }),
    'streamed zip': zipOf({ a: trace }, { descriptor: 'signed' }),
    'stored zip': zipOf({ a: trace }, { method: 0, descriptor: 'wide' }),
    'gzip in zip': zipOf({ a: gzipSync(trace) }),
    'tar.xz': shell('tar -c --mtime=@0 --owner=0 --group=0 input | xz -0', trace),
  };
}

t.test('a file that is cut short gives its start, and says so', needsTools, async (t) => {
  for (const [name, packed] of Object.entries(checkedArchivesOf(TRACE))) {
    const faults: string[] = [];
    for (const end of [20, packed.length * 0.8, packed.length - 9, packed.length - 1]) {
      for (const { bytes, error } of await bothWays(packed.subarray(0, end))) {
        const hasEnough = end === 20 || bytes.length > TRACE.length / 3;
        if (error instanceof CutShortError && isStartOf(TRACE, bytes) && hasEnough) continue;
        faults.push(`${end} bytes gave ${bytes.length} and ${error}`);
      }
    }
    t.same(faults, [], name);
  }
});

t.test('no damage goes unnoticed, and none gives another kind of error', needsTools, async (t) => {
  const edit = fc.tuple(fc.noBias(fc.nat()), fc.constantFrom(1, 2, 8, 64, 128, 255));
  const edits = fc.sample(fc.array(edit, { minLength: 1, maxLength: 2 }), {
    seed: 14,
    numRuns: rounds(400),
  });
  for (const [name, packed] of Object.entries(checkedArchivesOf(SHORT))) {
    const faults: string[] = [];
    let refused = 0;
    for (const [run, changes] of edits.entries()) {
      const copy = Buffer.from(packed);
      for (const [at, bits] of changes) copy[at % copy.length]! ^= bits;
      // Without its signature it is some other file, which the reader refuses.
      if (!isPacked(copy)) continue;
      const { bytes, error } = await unpack(copy, run % 2 ? 97 : undefined);
      if (error instanceof TraceError) refused++;
      else if (error || !bytes.equals(SHORT)) faults.push(`${changes.join(' ')}: ${error}`);
    }
    t.same([faults, refused > edits.length / 2], [[], true], name);
  }
});

t.test('the reader takes packed bytes, within its bound', async (t) => {
  const read = (bytes: Buffer) => new TraceReader().read(bytes);
  t.same(read(SMALL_XZ), read(Buffer.from(SMALL_CSV)));
  const cut = read(zipOf({ a: `${SMALL_CSV}300,0,17\n` }, { method: 0 }).subarray(0, 31 + 34));
  t.equal(cut.batch.events.length, 2, 'half a line is left out');
  t.match(cut.warnings, [/zip data is cut short.*Only its start/]);
  t.throws(() => read(zstdBomb(50_000)), { name: 'LimitError', message: /readTraceFile/ });
  const members = Buffer.concat(Array(2000).fill(gzipSync('')));
  t.throws(() => unpackWhole(members, 1e6), /tiny parts/);
  const skipped = zipOf({ README: Buffer.alloc(2e6), a: SHORT });
  t.throws(() => unpackWhole(gzipSync(skipped), 1e6), LimitError, 'what is passed over counts');
});

t.test('a part of a binary trace is decompressed within its bound', needsTools, async (t) => {
  const [sized, unsized] = [shell('zstd -c input'), shell('cat input | zstd')];
  for (const frame of [sized, unsized]) {
    t.ok(TRACE.equals(unzstd(frame, TRACE.length)));
    t.throws(() => unzstd(frame, TRACE.length - 1), /larger than stated/);
    t.throws(() => unzstd(frame.subarray(0, -9), Infinity), /libzstd/);
    t.throws(() => unzstd(Buffer.from(frame).fill(0, frame.length - 4), Infinity), /checksum/);
  }
  t.equal(unzstd(Buffer.concat([sized, unsized]), Infinity).length, 2 * TRACE.length);
  t.equal(unzstd(zstdBomb(20), Infinity).length, 20 * 2 ** 17, 'more than the first guess');
  t.throws(() => unzstd(zstdBomb(50_000), 2 ** 20), /larger than stated/);
  const claimsTerabyte = Buffer.from('28b52ffde00000000000010000010000', 'hex');
  t.throws(() => unzstd(claimsTerabyte, 2 ** 20), /larger than stated/);
});
