import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { decodeText } from '../../../src/trace/input/encoding.ts';
import { readPieces } from '../../../src/trace/input/pieces.ts';
import { TraceReader } from '../../../src/trace/reader.ts';
import { chunksOf, ftrace, load, ofType, recording } from '../support.ts';

const COPIES: Record<string, (text: string) => Buffer> = {
  plain: (text) => Buffer.from(text),
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  CR: (text) => Buffer.from(text.replaceAll('\n', '\r')),
  BOM: (text) => Buffer.from(`\ufeff${text}`),
  PowerShell: (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'UTF-16BE, unmarked': (text) => Buffer.from(text, 'utf16le').swap16(),
  gzip: (text) => gzipSync(text, { level: 1 }),
};

async function piecesOf(source: AsyncIterable<Uint8Array>, pieceBytes: number): Promise<string[]> {
  const pieces: string[] = [];
  for await (const piece of readPieces(source, pieceBytes)) pieces.push(piece);
  return pieces;
}

t.test('every copy of a file gives its counts', async (t) => {
  const files: [text: string, irqs: number, wakes: number][] = [
    [load('test/fixtures/forms/ftrace-unhashed-pointers.txt'), 3, 15],
    [load('test/fixtures/forms/perf-script.txt'), 7, 120],
    [recording('4cpu'), 372, 1940],
  ];
  for (const [text, ...counts] of files) {
    for (const [name, copy] of Object.entries(COPIES)) {
      const reader = new TraceReader();
      const pieces = await piecesOf(chunksOf(copy(text), 65_536), 20_000);
      const readings = pieces.map((piece) => reader.read(piece));
      const count = (type: 'irq' | 'wake') => readings.flatMap((one) => ofType(one, type)).length;
      t.same([count('irq'), count('wake')], counts, name);
    }
  }
});

t.test('pieces are whole lines, however the bytes arrive', async (t) => {
  const text = `${ftrace(0, 1, 'irq_handler_entry: irq=1 name=é网😀')}\n`.repeat(80);
  const copies = fc.constantFrom(...Object.values(COPIES));
  const size = fc.integer({ min: 1, max: 600 });
  const property = fc.asyncProperty(copies, size, size, async (copy, chunkBytes, pieceBytes) => {
    const pieces = await piecesOf(chunksOf(copy(text), chunkBytes), pieceBytes);
    const plain = pieces.map((piece) => piece.replace(/\r\n?/g, '\n'));
    return plain.join('') === text && plain.every((piece) => piece.endsWith('\n'));
  });
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 150 }));
});

t.test('no more is read ahead than a piece, and an endless line is shortened', async (t) => {
  const MIB = 2 ** 20;
  let sentBytes = 0;
  async function* source(): AsyncGenerator<Uint8Array> {
    const [noise, lines] = [Buffer.alloc(MIB, 'x'), Buffer.alloc(MIB, 'abc\n')];
    for (; ; sentBytes += MIB) yield sentBytes < 32 * MIB ? noise : lines;
  }
  for await (const piece of readPieces(source(), MIB)) {
    t.ok(piece.length <= MIB);
    break;
  }
  t.equal(sentBytes, 32 * MIB);
});

t.test('a gzip file that is cut short gives its whole lines, and then an error', async (t) => {
  const text = load('test/fixtures/forms/perf-script.txt');
  let got = '';
  const readAll = async () => {
    const half = gzipSync(text).subarray(0, 3000);
    for await (const piece of readPieces(chunksOf(half, 512), 4096)) got += piece;
  };
  await t.rejects(readAll, { name: 'TraceError', message: /cut short/ });
  t.ok(got.length > 10_000 && got.endsWith('\n') && text.startsWith(got));
});

t.test('a binary file is refused before any piece', async (t) => {
  await t.rejects(piecesOf(chunksOf(gzipSync('PERFILE2\0\0'), 4), 100), /perf script/);
});

t.test('a line that is not UTF-8 is Latin-1, and spoils no other', async (t) => {
  t.equal(decodeText(Buffer.concat([Buffer.from('é\n', 'latin1'), Buffer.from('é\n')])), 'é\né\n');
});
