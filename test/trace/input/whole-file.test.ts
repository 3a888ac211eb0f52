import t from 'tap';
import { TraceError } from '../../../src/trace/errors.ts';
import { binaryStemOf, readWholeFile, stemOf } from '../../../src/trace/input/whole-file.ts';
import { TraceReader } from '../../../src/trace/reader.ts';

/** A piece is `junk`, `fault`, `retry`, or one line of trace that gives itself as a warning. */
function readAll(pieces: string[], damage?: Error) {
  const skipped: boolean[] = [];
  async function* source() {
    yield* pieces;
    if (damage) throw damage;
  }
  const result = readWholeFile(source(), {
    read(piece) {
      if (piece === 'junk') throw new TraceError(`refusal ${skipped.length}`);
      if (piece === 'fault') throw new Error('fault');
      const unreadable = { count: 1, lines: [1] };
      const summary = { format: 'csv', lines: 1, ignored: 2, unreadable, warnings: [piece] };
      return piece === 'retry' ? { ...summary, warnings: [], duplicate: true } : summary;
    },
    isRefusal: (error) => error instanceof TraceError,
    skip(_, afterTrace) {
      skipped.push(afterTrace);
      return { lines: 10 };
    },
  });
  return { result, skipped };
}

t.test('counts add up, and warnings that differ only in their numbers count once', async (t) => {
  const { result, skipped } = readAll(['junk', '1 late', 'junk', '2,000 late', 'other']);
  t.strictSame((await result).summary, {
    format: 'csv',
    lines: 23,
    ignored: 6,
    unreadable: { count: 3, lines: [1, 1, 1] },
    warnings: ['1 late', 'other'],
  });
  t.same(skipped, [false, true]);
});

t.test('a warning that can pass stays only if the last piece read still gives it', async (t) => {
  const warningsOf = async (...pieces: string[]) => (await readAll(pieces).result).summary.warnings;
  const wheelTimer = 'timer_start: timer=1f function=f expires=4294895170 [timeout=9] cpu=0 flags=';
  for (const record of [wheelTimer, 'sys_enter: NR 1']) {
    const [warning] = new TraceReader().read(
      `     some task-1 [000] d..1. 6.5: ${record}\n`,
    ).warnings;
    t.same(await warningsOf(warning, 'other'), ['other']);
    t.same(await warningsOf(warning, 'other', warning), ['other', warning]);
    t.same(await warningsOf(warning, 'junk', 'retry'), [warning]);
  }
});

t.test('a summary keeps 5 line numbers and 10 warnings', async (t) => {
  const { summary } = await readAll([...'abcdefghijkl']).result;
  t.same([summary.unreadable.count, summary.unreadable.lines.length], [12, 5]);
  t.equal(summary.warnings.join(''), 'abcdefghij');
});

t.test('a file is given up after 16 pieces with no trace, for the first reason', async (t) => {
  const junk = (count: number) => Array<string>(count).fill('junk');
  t.match(await readAll([...junk(15), 'trace', ...junk(20)]).result, { kind: 'trace' });
  const { result, skipped } = readAll([...junk(17), 'trace']);
  t.match(await result, { kind: 'refused', reason: { message: 'refusal 0' } });
  t.equal(skipped.length, 16);
});

t.test('damage spares what was read before it, and any other error ends the reading', async (t) => {
  const damage = new TraceError('cut short');
  t.match(await readAll(['trace'], damage).result, { kind: 'trace', damage });
  t.match(await readAll(['junk'], damage).result, { kind: 'refused', reason: damage });
  t.same(await readAll([]).result, { kind: 'empty' });
  await t.rejects(readAll(['trace', 'fault']).result, { message: 'fault' });
});

t.test('a stem lacks the extensions of a trace, and is never empty or only dots', async (t) => {
  const names = ['web-1.TXT.gz', 'web.example.gz', 'a.dat', '.txt', '..csv'];
  t.same(names.map(stemOf), ['web-1', 'web.example', 'a.dat', '.txt', '..csv']);
  const packed = ['dat.zst', 'txt.xz', 'zip', 'tar.gz', 'TGZ', 'dat.gz.zip', 'pftrace.tar.zst'];
  for (const extension of [...packed, 'perfetto-trace', 'pftrace.gz']) {
    t.equal(stemOf(`web.1.${extension}`), 'web.1', extension);
  }
  t.same(['a.dat.gz', 'a.txt.csv', '.zip'].map(stemOf), ['a.dat', 'a.txt', '.zip']);
  t.same(['a.dat', 'a.dat.gz', 'a.pb', '.dat'].map(binaryStemOf), ['a', 'a', 'a', '.dat']);
});
