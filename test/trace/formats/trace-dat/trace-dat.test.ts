import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { encodeBatch } from '../../../../src/api/encode-batch.ts';
import {
  Host,
  LimitError,
  parseBatch,
  report,
  TraceError,
  TraceReader,
} from '../../../../src/index.ts';
import { packagePath } from '../../../../src/package.ts';
import { BinaryReader } from '../../../../src/trace/binary-reader.ts';
import { NODE_DECOMPRESSORS } from '../../../../src/trace/input/decompressors.ts';
import { bytesInMemory } from '../../../../src/trace/input/file-bytes.ts';
import { needs } from '../../../support/needs.ts';
import { rounds } from '../../../support/rounds.ts';
import { tempFolder } from '../../../support/scratch.ts';
import { brief, briefs, ofType } from '../../support.ts';
import { steadyCpu, writeDat, type Form, type Hit } from './writer.ts';

const withTraceCmd = needs('trace-cmd', 'list', '-c');
const folder = tempFolder(t);
const [path, converted] = [join(folder, 'in.dat'), join(folder, 'out.dat')];

function fixture(name: string): Buffer {
  const bytes = readFileSync(packagePath(`test/fixtures/binary/${name}`));
  return name.endsWith('.gz') ? gunzipSync(bytes) : bytes;
}

const read = (file: Uint8Array | string, options = {}) => new TraceReader().read(file, options);
const inPieces = (file: Uint8Array, options = {}) => [
  ...new BinaryReader(NODE_DECOMPRESSORS).read(bytesInMemory(file), options),
];

function traceCmd(file: Uint8Array, ...args: string[]): string {
  writeFileSync(path, file);
  const options = { maxBuffer: 2 ** 26, encoding: 'utf8', stdio: 'pipe' } as const;
  return execFileSync('trace-cmd', [...args, '-i', path], options);
}

function convert(file: Uint8Array, version: string, compression: string): Buffer {
  traceCmd(
    file,
    'convert',
    '--file-version',
    version,
    '--compression',
    compression,
    '-o',
    converted,
  );
  return readFileSync(converted);
}

const SAMPLE = fixture('4cpu-v7-zstd.dat');
const THREE_CPUS = [
  { name: '', cpus: [steadyCpu(0, 300), [], steadyCpu(2, 300), steadyCpu(3, 300)] },
];
const FORMS: Form[] = [{ version: 6 }, { version: 7 }, { version: 7, zlib: true }];
const stats = (cpu: number, entries: number, now = '6.000000'): [number, string] => [
  2,
  `CPU: ${cpu}\nentries: ${entries}\nnow ts: ${now}\n`,
];
const STATS = [900, 0, 900, 900].map((entries, cpu) => stats(cpu, entries));

t.test('the sample has its known counts, and the true flags of its timers', async (t) => {
  const reading = read(SAMPLE);
  t.has(reading, { format: 'trace.dat', lines: 34_778, warnings: [], hasTaskNames: true });
  t.same([ofType(reading, 'irq').length, ofType(reading, 'wake').length], [998, 3309]);
  const kinds = new Set(ofType(reading, 'timer').map(({ kind }) => kind));
  t.same([...kinds].sort(), ['deferrable', 'global', 'highres', 'pinned']);
  t.notMatch(
    JSON.stringify(reading),
    /nginx|postgres/,
    'no task is named unless that is asked for',
  );

  const uncut = (events: string[]) => events.filter((event) => !event.startsWith('timerCancel'));
  t.same(uncut(inPieces(SAMPLE).flatMap(briefs)), uncut(briefs(reading)), 'pieces change nothing');
});

t.test('every event of each recording is as trace-cmd prints it', withTraceCmd, async (t) => {
  const withoutKinds = (events: string[]) =>
    events.map((event) => event.replace(/kind=(global|pinned|deferrable|unknown)/, 'wheel'));
  const wheelKinds = (reading) =>
    ofType(reading, 'timer').flatMap(({ kind, id }) => (kind === 'highres' ? [] : `${id} ${kind}`));
  const names = [
    'arm32-v6-instance.dat.gz',
    's390x-v7-date.dat',
    'x86-two-instances.dat',
    'x86-overwritten.dat',
  ];
  for (const name of ['4cpu-v7-zstd.dat', ...names]) {
    const file = fixture(name);
    const ours = read(file, { tasks: true });
    // Only `-l` prints the flags that say whose doing a record is, and it cuts names at 8 characters.
    const short = (events: string[]) =>
      events.map((event) => event.replace(/(byTask=.{8}).*/, '$1'));
    const printed = read(traceCmd(file, 'report', '-t', '-l'), { tasks: true });
    t.ok(ours.batch.events.length > 400, name);
    t.same(short(withoutKinds(briefs(ours))), short(withoutKinds(briefs(printed))));
    t.same([ours.ignored, ours.unreadable.count], [printed.ignored, 0]);
    // Only `-R` prints the true flags of a wheel timer.
    t.same(wheelKinds(ours), wheelKinds(read(traceCmd(file, 'report', '-t', '-R'))));
  }
});

t.test('each version that trace-cmd converts to gives the same events', withTraceCmd, async (t) => {
  const file = fixture('x86-two-instances.dat');
  for (const version of ['6', '7']) t.same(read(convert(file, version, 'none')), read(file));
});

t.test('a tracepoint that is in two instances counts once', withTraceCmd, async (t) => {
  const file = fixture('x86-same-events-twice.dat');
  const reading = read(file);
  // One instance was started a little before the other, and stopped before it.
  const text = traceCmd(file, 'report', '-t');
  const wakes = (name: string) =>
    text.match(new RegExp(`^${name}:.*state=4294967295`, 'gm'))!.length;
  const surplus = ofType(reading, 'wake').length - Math.max(wakes('wc-a'), wakes('wc-b'));
  t.ok(wakes('wc-a') > 100 && surplus >= 0 && surplus <= 2, `${surplus} more than either has`);
  t.match(reading.warnings, [/more than one instance/]);
});

t.test('byte orders, word sizes, page sizes, pauses and lost events', withTraceCmd, async (t) => {
  // This clock counts from 1970, which takes more bits than an absolute time stamp has.
  for (const start of [5_000_000_000n, 1_798_000_000_000_000_000n]) {
    const odd: Hit[] = [
      { ns: start, irq: 7, name: 'x'.repeat(130) },
      { ns: start + 400_000_000n, state: 2 },
      { ns: start + 400_000_500n, state: 2 ** 32 - 1, absolute: true },
      { ns: start + 500_000_000n, irq: 8, name: 'Intel® Wi-Fi', lost: 14 },
      { ns: start + 600_000_000n, state: 0, lost: true },
    ];
    const instances = [
      { name: '', cpus: [odd, []] },
      { name: 'other', cpus: [[], steadyCpu(1, 200, start)] },
    ];
    const expected = briefs(read(traceCmd(writeDat(instances), 'report', '-t')));
    t.equal(expected.length, 607);
    t.match(expected.slice(-4), [/lost 0 \d+ count=14/, /Intel® Wi-Fi/, /^lost 0 \d+$/, /sleep 0/]);
    for (const form of FORMS) {
      for (const more of [
        { longBytes: 4 },
        { bigEndian: true },
        { bigEndian: true, longBytes: 4, pageBytes: 65_536 },
      ] as Form[]) {
        const file = writeDat(instances, { ...form, ...more });
        t.same(briefs(read(file)), expected, JSON.stringify({ ...form, ...more }));
        // Debian builds trace-cmd without zlib.
        if (form.version === 6) t.same(briefs(read(traceCmd(file, 'report', '-t'))), expected);
      }
    }
  }
});

t.test('offsets and cycles are converted as trace-cmd does', withTraceCmd, async (t) => {
  const forms: Form['options'][] = [
    [[7, '-1000']],
    [[1, '0x6636c3ab1c1f0']],
    [[14, [3 * 2 ** 20 + 1, 22, 0, 0]]],
  ];
  for (const options of forms) {
    const file = writeDat([{ name: '', cpus: [steadyCpu(0, 5)] }], { options });
    t.same(briefs(read(file)), briefs(read(traceCmd(file, 'report', '-t'))));
    t.notMatch(briefs(read(file))[0], / 5000000000 /);
  }
});

t.test('clocks that cannot be used', async (t) => {
  const cpus = [steadyCpu(0, 5)];
  t.throws(() => read(writeDat([{ name: '', clock: 'counter', cpus }])), /counts no seconds/);
  const mislabelled = writeDat([{ name: '', cpus }], { options: [stats(0, 15, '87202011003698')] });
  t.throws(() => read(mislabelled), /counts no seconds/, 'the stats show it');

  const few = { name: '', clock: 'local', cpus: [steadyCpu(0, 9).filter((hit) => 'irq' in hit)] };
  const reading = read(writeDat([few, { name: 'idle', cpus }]));
  t.equal(reading.lines, 15, 'the instance with more tracepoints is read');
  t.match(reading.warnings, [/another trace clock.*: the top one/]);
  const options: Form['options'] = [
    stats(0, 9),
    [2, '\nBuffer: idle\n\n'],
    stats(0, 15, '3606.000000'),
  ];
  t.equal(
    read(
      writeDat(
        [
          { ...few, clock: 'mono' },
          { name: 'idle', cpus },
        ],
        { options },
      ),
    ).lines,
    15,
  );
});

t.test('a file that is cut anywhere gives the start of each CPU, and says so', async (t) => {
  for (const form of FORMS) {
    const file = writeDat(THREE_CPUS, { ...form, options: STATS });
    const own = (events, cpu: number) => events.filter((event) => event.cpu === cpu).map(brief);
    const { events: all } = read(file).batch;
    const whole = [0, 1, 2, 3].map((cpu) => own(all, cpu));
    const counts: number[] = [];
    for (let length = 11; length < file.length; length += Math.floor(file.length / 60)) {
      let reading;
      try {
        reading = read(file.subarray(0, length));
      } catch (error) {
        if (counts.length > 0 || !/cut short/.test(error.message))
          t.fail(`${length}: ${error.message}`);
        continue;
      }
      const isWarned = /cut short/.test(reading.warnings[0]);
      if (!isWarned && reading.lines < 2700) t.fail(`${length} bytes give no warning`);
      for (const cpu of [0, 1, 2, 3]) {
        const events = own(reading.batch.events, cpu);
        const kept = events.filter((event) => !event.startsWith('lost'));
        const isStart = kept.join() === whole[cpu]!.slice(0, kept.length).join();
        const isMarked = kept.length === whole[cpu]!.length || events.at(-1)?.startsWith('lost');
        if (!isStart || !isMarked)
          t.fail(`CPU ${cpu} at ${length} bytes of ${JSON.stringify(form)}`);
      }
      counts.push(reading.lines);
    }
    t.same(
      counts,
      counts.toSorted((a, b) => a - b),
    );
    t.match(read(file.subarray(0, -1)).warnings, [/cut short/]);
    t.ok(counts[0] < 400 && counts.at(-1)! > 2300, `from ${counts[0]} to ${counts.at(-1)} records`);
  }
});

t.test('the sample, cut in its third CPU', async (t) => {
  const reading = read(SAMPLE.subarray(0, 1_400_000));
  t.same(
    [0, 1, 2, 3].map((cpu) => ofType(reading, 'wake').filter((event) => event.cpu === cpu).length),
    [371, 1095, 465, 0],
  );
  t.match(reading.warnings, [/cut short. The events of CPUs 2-3 end early/]);
});

t.test('a file that trace-cmd did not finish is cut short', withTraceCmd, async (t) => {
  writeFileSync(path, fixture('arm32-v6-instance.dat.gz'));
  const cases = [
    ['6', 'none', 104, 71, /CPUs 0-1 end early.*An instance is missing/],
    ['6', 'none', 144, 1032, /CPU 1 end early/],
    ['7', 'none', 144, 1032, /CPU 1 end early/],
    ['7', 'zstd', 41, 731, /CPU 1 end early/],
  ] as const;
  for (const [version, compression, kibibytes, lines, warning] of cases) {
    const args = ['--file-version', version, '--compression', compression, '-i', path];
    const limited = `ulimit -c 0 -f ${kibibytes}; exec trace-cmd convert "$@"`;
    spawnSync('bash', ['-c', limited, '-', ...args, '-o', converted]);
    t.match(read(readFileSync(converted)), { lines, warnings: [warning] });
  }
});

t.test('a cut in a named instance keeps the numbers of its CPUs', async (t) => {
  // There is no top instance. The first has only CPU 1, and the second has both.
  const file = fixture('x86-two-instances.dat');
  const inFirst = read(file.subarray(0, 131_310));
  t.same([...new Set(ofType(inFirst, 'irq').map(({ cpu }) => cpu))], [1]);
  t.match(inFirst.warnings, [/An instance is missing/]);
  // The options that follow it end here, with the offset of the next. That is 0 until they are written.
  const between = Buffer.from(file.subarray(0, 131_387)).fill(0, 131_379);
  t.match(read(between), { lines: 26, warnings: [/An instance is missing/] });
  const inSecond = read(file.subarray(0, 139_000));
  t.same([...new Set(ofType(inSecond, 'timerExpire').map(({ cpu }) => cpu))], [0]);
  t.match(inSecond.warnings, [/CPU 1 end early.*from its place. Copy/]);
});

t.test("one instance's gap is not taken for observed time because another goes on", async (t) => {
  const hits = steadyCpu(0, 400);
  const [irqs, idle] = [hits.filter((hit) => 'irq' in hit), hits.filter((hit) => 'state' in hit)];
  const fileWith = (kept: Hit[]) =>
    writeDat([
      { name: '', cpus: [irqs] },
      { name: 'idle', cpus: [kept] },
    ]);
  const afterGap = [{ ...idle[600]!, lost: true as const }, ...idle.slice(601)];
  const files = {
    overwritten: fileWith(afterGap),
    lost: fileWith([...idle.slice(0, 200), ...afterGap]),
    cut: fileWith(idle).subarray(0, -8192),
  };
  for (const [name, file] of Object.entries(files)) {
    const host = new Host({ reportSpan: 'whole' });
    host.apply(read(file).batch);
    t.equal(Math.round(report(host).cpus[0]!.perSecond.mean / 100), 10, name);
  }
});

t.test('files that were joined are not taken for one', async (t) => {
  for (const file of [fixture('arm32-v6-instance.dat.gz'), fixture('s390x-v7-date.dat')]) {
    t.match(read(Buffer.concat([file, file])).warnings, [/Another trace.dat follows/]);
  }
});

t.test('damage and huge sizes are refused by name', async (t) => {
  const [v6, v7, zlib] = FORMS.map((form) => writeDat(THREE_CPUS, form)) as [
    Buffer,
    Buffer,
    Buffer,
  ];
  const changed = (file: Buffer, at: number, ...bytes: number[]) => {
    const copy = Buffer.from(file);
    copy.set(bytes, at);
    return copy;
  };
  const table = v6.indexOf('flyrecord') + 10;
  const chain = v7.lastIndexOf('strings') - 24;
  const looped = changed(v7, chain, ...v7.subarray(24, 32));
  const cases: [Buffer, RegExp][] = [
    [changed(v6, 10, 0x38), /of version 8/],
    [changed(v6, 12, 9), /no byte order/],
    [changed(v6, 14, 0, 0, 0, 0), /no page has 0 bytes/],
    [changed(v6, 37, 0x7f), /claims [\d,]+ bytes for a format/],
    [changed(v6, v6.indexOf('options') - 1, 0x7f), /claims [\d,]+ CPUs/],
    [
      changed(v6, table, ...Buffer.from('latency  \0')).copyWithin(table - 10, table, table + 10),
      /latency tracer/,
    ],
    [changed(v6, table + 11, 1), /reach into those of the next/],
    [changed(v6, table + 63, 1), /claims [\d,]+ bytes for a CPU/],
    [changed(v6, 4096 + 10, 1), /damaged: a page of CPU 0 claims more bytes/],
    [changed(v6, 4096 + 16, 1), /too short for irq_handler_entry|runs past its end/],
    [changed(v6, 2 * 4096 + 4, 0), /older than the one before/],
    [changed(v7, 18, 0x78), /neither zstd nor zlib/],
    [changed(v7, 27, 0x7f), /options are said to lie past its end/],
    [looped, /claims [\d,]+ (sections|instances)/],
    [changed(zlib, 4096 + 11, 0x7f), /claims [\d,]+ bytes after decompression/],
    [changed(zlib, 4096 + 100, 1, 2, 3), /zlib data at byte 4108 cannot be decompressed/],
    [changed(zlib, 4096, 1), /chunks of CPU 0 do not add up/],
    [writeDat([{ name: '', cpus: [[]] }]), /holds no events/],
    [writeDat(THREE_CPUS, { options: [[7, '-5000000001']] }), /before time 0/],
  ];
  for (const [file, message] of cases) t.throws(() => read(file), { name: 'TraceError', message });
  t.throws(() => inPieces(zlib, { maxUnpackedBytes: 20_000 }), LimitError);

  const zeroed = read(Buffer.concat([v6.subarray(0, -8192)], v6.length));
  t.match(zeroed.warnings, [/CPU 3 end early/], 'a crash can leave zeros at the end');
});

t.test('whatever is done to a file, it is refused or gives a valid batch', async (t) => {
  const arm = fixture('arm32-v6-instance.dat.gz');
  const files = [
    ...FORMS.map((form) => writeDat(THREE_CPUS, { ...form, options: STATS })),
    arm,
    fixture('s390x-v7-date.dat'),
  ];
  // Most of a file is pages, so its two ends, which hold the sizes and offsets, get a share of their own.
  const place = fc.oneof(
    fc.integer({ min: 10, max: 1700 }),
    fc.integer({ min: -300, max: -1 }),
    fc.nat(),
  );
  const bytes = fc.array(fc.oneof(fc.constantFrom(0, 1, 0x7f, 0xff), fc.nat(255)), {
    minLength: 1,
    maxLength: 8,
  });
  const outcomes = { read: 0, refused: 0 };
  const property = fc.property(
    fc.nat(files.length - 1),
    fc.array(fc.tuple(place, bytes), { minLength: 1, maxLength: 4 }),
    fc.option(fc.nat(), { freq: 2 }),
    (index, changes, cut) => {
      const file = Buffer.from(files[index]!);
      for (const [at, values] of changes)
        Buffer.from(values).copy(file, (at + file.length) % file.length);
      try {
        const { batch } = read(file.subarray(0, file.length - ((cut ?? 0) % (file.length - 10))), {
          tasks: true,
        });
        new Host().apply(parseBatch(encodeBatch(batch)));
        outcomes.read++;
      } catch (error) {
        if (!(error instanceof TraceError)) throw error;
        outcomes.refused++;
      }
    },
  );
  fc.assert(property, { seed: 14, numRuns: rounds(600) });
  t.ok(outcomes.read > 20 && outcomes.refused > 20, JSON.stringify(outcomes));
});
