/**
 * Cuts a file into pieces of whole lines, without ever holding all of it. The bytes are not
 * decoded here: the service tells each piece's encoding, and says what a file is if it is no trace.
 */

type Bytes = Uint8Array<ArrayBuffer>;

const GZIP_MAGIC = [0x1f, 0x8b];
const SNIFF_BYTES = 4096;
const LINE_ENDS = [0x0a, 0x0d];

/** How wide a code unit is, and which of its bytes holds an ASCII character. */
interface Encoding {
  unitBytes: number;
  lowByte: number;
}

const NARROW: Encoding = { unitBytes: 1, lowByte: 0 };
/** UTF-32 and UTF-16, each in both byte orders. */
const WIDE: Encoding[] = [
  { unitBytes: 4, lowByte: 0 },
  { unitBytes: 4, lowByte: 3 },
  { unitBytes: 2, lowByte: 0 },
  { unitBytes: 2, lowByte: 1 },
];

/** The file could not be read to its end. The whole lines before that point were given. */
export class CutShort extends Error {
  override name = 'CutShort';
}

/** `pieceBytes` is a multiple of 4. `onRead` is told how much of the file itself has been read. */
export async function* piecesOf(
  file: Blob,
  pieceBytes: number,
  onRead: (bytes: number) => void,
): AsyncGenerator<Bytes> {
  const buffer = new Uint8Array(pieceBytes);
  let length = 0;
  let encoding: Encoding | undefined;
  const wholeLines = () => lastLineEnd(buffer, length, (encoding ??= sniff(buffer, length)));
  try {
    for await (let chunk of chunksOf(file, onRead)) {
      while (chunk.length > 0) {
        const taken = Math.min(chunk.length, pieceBytes - length);
        buffer.set(chunk.subarray(0, taken), length);
        length += taken;
        chunk = chunk.subarray(taken);
        if (length < pieceBytes) break;
        // A line longer than a piece is no trace line, so it does not matter where it is cut.
        const end = wholeLines() || length;
        yield buffer.slice(0, end);
        buffer.copyWithin(0, end);
        length -= end;
      }
    }
  } catch (cause) {
    if (wholeLines() > 0) yield buffer.slice(0, wholeLines());
    const why = 'it is unreadable, damaged, cut off, or several gzip files joined';
    throw new CutShort(`The file cannot be read to its end: ${why}.`, { cause });
  }
  if (length > 0) yield buffer.slice(0, length);
}

async function* chunksOf(file: Blob, onRead: (bytes: number) => void): AsyncGenerator<Bytes> {
  const head = new Uint8Array(await file.slice(0, GZIP_MAGIC.length).arrayBuffer());
  const isGzip = GZIP_MAGIC.every((byte, i) => head[i] === byte);
  let readBytes = 0;
  const counter = new TransformStream<Bytes, Bytes>({
    transform(chunk, controller) {
      onRead((readBytes += chunk.length));
      controller.enqueue(chunk);
    },
  });
  const raw = file.stream().pipeThrough(counter);
  const reader = (isGzip ? raw.pipeThrough(new DecompressionStream('gzip')) : raw).getReader();
  try {
    // Safari cannot iterate over a stream.
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    await reader.cancel();
  }
}

/** The ASCII character in the code unit at `at`, or 0 if it holds any other. */
function asciiAt(bytes: Bytes, at: number, { unitBytes, lowByte }: Encoding): number {
  for (let i = 0; i < unitBytes; i++) if (i !== lowByte && bytes[at + i] !== 0) return 0;
  const code = bytes[at + lowByte] ?? 0;
  return code < 0x80 ? code : 0;
}

/** A trace is nearly all ASCII, which gives its encoding away even with no byte-order mark. */
function sniff(bytes: Bytes, length: number): Encoding {
  const fits = (encoding: Encoding) => {
    const units = Math.floor(Math.min(length, SNIFF_BYTES) / encoding.unitBytes);
    let ascii = 0;
    for (let i = 0; i < units; i++) if (asciiAt(bytes, i * encoding.unitBytes, encoding)) ascii++;
    return ascii > units * 0.75;
  };
  return WIDE.find(fits) ?? NARROW;
}

/** Just past the last line feed, or failing that the last carriage return; 0 with neither. */
function lastLineEnd(bytes: Bytes, length: number, encoding: Encoding): number {
  const { unitBytes } = encoding;
  for (const lineEnd of LINE_ENDS) {
    for (let end = length - (length % unitBytes); end > 0; end -= unitBytes) {
      if (asciiAt(bytes, end - unitBytes, encoding) === lineEnd) return end;
    }
  }
  return 0;
}
