/** Cuts sorted lines into pieces for a trace reader. */
import { PIECE_BYTES } from '../input/whole-file.ts';
import type { LineSorter } from './sorter.ts';
import type { OrderedPiece } from './source.ts';
import { HEAD_BYTES, type LineTag } from './stored-line.ts';

const LINE_FEED = 10;

/** `names` and `csvHeaders` are what the lines' tags refer to. */
export function* mergedPieces(
  sorter: LineSorter,
  names: string[],
  csvHeaders: string[],
): Generator<OrderedPiece> {
  const piece = new PieceBuilder(names, sorter.textBytes);
  const headers = csvHeaders.map((header) => Buffer.from(`${header}\n`));
  let table = 0;
  for (const { lines, at } of sorter.merge()) {
    const tag = lines.tag(at);
    const [start, end] = [at + HEAD_BYTES, lines.end(at)];
    // Rows from files with different columns now take turns, and each needs its own header.
    const header = tag.table > 0 && tag.table !== table ? headers[tag.table - 1] : undefined;
    table = Math.abs(tag.table);
    if (!piece.hasRoomFor(end - start + (header?.length ?? 0))) yield piece.take();
    if (header) piece.addHeader(tag, header);
    piece.add(tag, lines.bytes, start, end);
    // The reader checks a line for having been cut off only if it ends a piece.
    if (end > start && lines.bytes[end - 1] !== LINE_FEED) yield piece.take();
  }
  if (!piece.isEmpty) yield piece.take();
}

class PieceBuilder {
  readonly #names: string[];
  readonly #totalBytes: number;
  #bytes = Buffer.allocUnsafe(PIECE_BYTES);
  #size = 0;
  #addedLines = 0;
  /** For each line, its file and its number there. */
  #sources: number[] = [];
  #lines: number[] = [];

  constructor(names: string[], totalBytes: number) {
    this.#names = names;
    this.#totalBytes = totalBytes;
  }

  get isEmpty(): boolean {
    return this.#size === 0;
  }

  /** An empty piece takes a line of any length. */
  hasRoomFor(size: number): boolean {
    return this.isEmpty || this.#size + size <= PIECE_BYTES;
  }

  addHeader(tag: LineTag, header: Buffer): void {
    this.add(tag, header, 0, header.length);
    this.#addedLines++;
  }

  add({ source, line }: LineTag, bytes: Buffer, start: number, end: number): void {
    if (end === start) return;
    const size = this.#size + end - start;
    if (size > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], size);
    bytes.copy(this.#bytes, this.#size, start, end);
    this.#size = size;
    this.#sources.push(source);
    this.#lines.push(line);
  }

  take(): OrderedPiece {
    const [names, sources, lines] = [this.#names, this.#sources, this.#lines];
    const piece: OrderedPiece = {
      text: this.#bytes.toString('utf8', 0, this.#size),
      lines: lines.length,
      addedLines: this.#addedLines,
      originOf: (line) => ({ name: names[sources[line - 1]!]!, line: lines[line - 1]! }),
      totalBytes: this.#totalBytes,
    };
    this.#size = this.#addedLines = 0;
    this.#sources = [];
    this.#lines = [];
    return piece;
  }
}
