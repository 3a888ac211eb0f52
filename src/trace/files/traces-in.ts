/** Tells each of a host's files by its content, and gives them back as traces. */
import { binaryFormatOf } from '../binary-reader.ts';
import { TraceError } from '../errors.ts';
import { concatBytes, SNIFF_BYTES } from '../input/bytes.ts';
import { readPieces } from '../input/pieces.ts';
import { isPacked, unpacked } from '../input/unpack.ts';
import { PIECE_BYTES } from '../input/whole-file.ts';
import type { OrderLimits } from '../order/limits.ts';
import type { OrderedTrace } from '../order/ordered-trace.ts';
import type { TraceSource } from '../order/source.ts';
import { orderedTraces } from '../order/traces.ts';
import { BinaryTrace } from './binary-trace.ts';
import type { InputFile } from './input-file.ts';

export type Trace = OrderedTrace | BinaryTrace;

/**
 * A binary file is a trace by itself. Text files that follow each other in the list are merged where
 * they overlap in time. Read each trace before taking the next.
 */
export async function* tracesIn(
  files: InputFile[],
  limits?: Partial<OrderLimits>,
): AsyncGenerator<Trace> {
  const texts: TraceSource[] = [];
  for (const file of files) {
    const content = await lookInto(file);
    if (!(content instanceof BinaryTrace)) {
      texts.push(content);
      continue;
    }
    try {
      yield* orderedTraces(texts.splice(0), limits);
      yield content;
    } finally {
      content.close();
    }
  }
  yield* orderedTraces(texts, limits);
}

async function lookInto(file: InputFile): Promise<TraceSource | BinaryTrace> {
  const { name } = file;
  const bytes = file.open?.();
  const start = bytes?.read(0, SNIFF_BYTES);
  if (bytes && start && !isPacked(start) && binaryFormatOf(start))
    return new BinaryTrace(name, bytes);
  bytes?.close();

  const { head, whole, close } = await withHead(contentOf(file, bytes ? 'start' : 'use'));
  if (binaryFormatOf(head)) return new BinaryTrace(name, whole);
  if (!bytes) return { name, isPipe: true, read: () => readPieces(whole, PIECE_BYTES) };
  await close();
  return { name, isPipe: false, read: (pass) => readPieces(contentOf(file, pass), PIECE_BYTES) };
}

async function* contentOf(
  file: InputFile,
  pass: Parameters<InputFile['stream']>[0],
): AsyncGenerator<Uint8Array> {
  const bytes = file.open?.();
  try {
    yield* unpacked(file.stream(pass), bytes);
  } finally {
    bytes?.close();
  }
}

/** Reads the start of `chunks`. `whole` gives that again and then the rest, or the error that came. */
async function withHead(chunks: AsyncGenerator<Uint8Array>) {
  const first: Uint8Array[] = [];
  let damage: TraceError | undefined;
  try {
    for (let length = 0; length < SNIFF_BYTES;) {
      const next = await chunks.next();
      if (next.done) break;
      first.push(next.value);
      length += next.value.length;
    }
  } catch (error) {
    if (!(error instanceof TraceError)) throw error;
    damage = error;
  }
  const head = concatBytes(first);
  const close = () => chunks.return(undefined);
  async function* whole(): AsyncGenerator<Uint8Array> {
    try {
      yield head;
      if (damage) throw damage;
      yield* chunks;
    } finally {
      await close();
    }
  }
  return { head, whole: whole(), close };
}
