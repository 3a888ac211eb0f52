/** Chooses the one trace among the files of an archive, by what they hold. */
import { SeveralTracesError, TraceError } from '../../errors.ts';
import { RECOGNISED_BYTES, refuseUnlessTrace } from '../../recognise.ts';
import { startsWith } from '../bytes.ts';
import { ByteStream, discard, WAIT, type Chunks, type Waiting } from './byte-stream.ts';

export interface Entry {
  /** Its path in the archive. That of a folder ends in a slash. */
  name: string;
  content(): Chunks;
}

export interface Archive {
  format: keyof typeof COMMANDS;
  /** Counts an entry's bytes against the limit as they pass. */
  counted(content: Chunks): Chunks;
  /** Takes an entry out of whatever it is compressed in itself. */
  unpack(content: ByteStream): Chunks;
  /** It is called before each entry is looked at, and may throw. */
  onEntry(): void;
}

const COMMANDS = {
  zip: { one: 'unzip -p FILE NAME', all: 'unzip FILE' },
  tar: { one: 'tar -xOf FILE NAME', all: 'tar -xf FILE' },
};
/** Folders, what macOS adds, and notes, which may quote lines of the trace. */
const PASSED_OVER = /\/$|\.md$|(?:^|\/)(?:__MACOSX\/|\._|\.DS_Store$|readme[^/]{0,20}$)/i;
const WORKBOOK = /^xl\/workbook\./;
const LTTNG_STREAM_STARTS = ['\xc1\x1f\xfc\xc1', '\xc1\xfc\x1f\xc1'];
const SHOWN = { names: 3, nameLength: 60 };

/** An archive was read, and holds no trace. Inside another, it is just one more file. */
class NoTraceError extends TraceError {}

/** For entries that can be read in any order. A refusal comes before any of the trace. */
export function* chooseAmongListed(entries: Entry[], archive: Archive): Waiting<Entry> {
  const survey = new Survey(archive);
  let chosen: Entry | undefined;
  for (const entry of entries) {
    const content = new ByteStream(archive.counted(entry.content()));
    if (yield* survey.open(entry.name, content)) chosen = entry;
  }
  if (!chosen) throw survey.noTrace();
  return chosen;
}

/** For entries that come one after another. A second trace is met only after all of the first. */
export function* traceAmongStreamed(
  entries: Iterable<Entry | typeof WAIT>,
  archive: Archive,
): Chunks {
  const survey = new Survey(archive);
  let isFound = false;
  for (const entry of entries) {
    if (entry === WAIT) {
      yield WAIT;
      continue;
    }
    const content = new ByteStream(archive.counted(entry.content()));
    const trace = yield* survey.open(entry.name, content);
    if (trace) {
      isFound = true;
      yield* trace.rest();
    }
    yield* discard(content.rest());
  }
  if (!isFound) throw survey.noTrace();
}

/** Looks at the start of each entry, and remembers enough to explain a refusal. */
class Survey {
  readonly #archive: Archive;
  #traceName: string | undefined;
  /** The first few files that are no trace, and one more to show that there are more. */
  readonly #others: { name: string; reason: TraceError }[] = [];
  #isWorkbook = false;
  #isLttng = false;

  constructor(archive: Archive) {
    this.#archive = archive;
  }

  /** The entry's trace, if it holds one. Throws if that is the second, or if the entry is unreadable. */
  *open(name: string, content: ByteStream): Waiting<ByteStream | undefined> {
    this.#archive.onEntry();
    this.#isWorkbook ||= WORKBOOK.test(name);
    if (PASSED_OVER.test(name)) return undefined;
    const unpacked = new ByteStream(this.#archive.unpack(content));
    const head = yield* unpacked.peek(RECOGNISED_BYTES);
    try {
      refuseUnlessTrace(head);
    } catch (error) {
      if (!(error instanceof TraceError)) throw error;
      // What could not be read might have been a trace.
      const failure = content.failure ?? unpacked.failure;
      if (failure && !(failure instanceof NoTraceError)) throw failure;
      this.#isLttng ||= LTTNG_STREAM_STARTS.some((start) => startsWith(head, start));
      const reason = failure ?? error;
      if (this.#others.length <= SHOWN.names) this.#others.push({ name, reason });
      return undefined;
    }
    if (this.#traceName !== undefined) throw this.#severalTraces(this.#traceName, name);
    this.#traceName = name;
    return unpacked;
  }

  noTrace(): NoTraceError {
    const { format } = this.#archive;
    const { one, all } = COMMANDS[format];
    if (this.#isWorkbook)
      return new NoTraceError('This is an xlsx workbook. Save the sheet as CSV.');
    if (this.#isLttng) {
      return new NoTraceError(
        `This ${format} archive holds an LTTng trace. Run \`${all}\`, and send the output of ` +
          '`babeltrace2 FOLDER`.',
      );
    }
    const [first, second] = this.#others;
    const start = `This ${format} archive holds no trace`;
    if (!first) return new NoTraceError(`${start}. Run \`${all}\` to see what it holds.`);
    if (!second) {
      return new NoTraceError(
        `${start} that can be read, only ${quoted(first.name)}, which \`${one}\` takes out. ` +
          first.reason.message,
      );
    }
    const names = this.#others.map(({ name }, i) => (i < SHOWN.names ? quoted(name) : 'and more'));
    return new NoTraceError(
      `${start} among its files: ${names.join(', ')}. To learn why one is not read, send the ` +
        `output of \`${one}\`.`,
    );
  }

  #severalTraces(first: string, second: string): TraceError {
    const { format } = this.#archive;
    return new SeveralTracesError(
      `This ${format} archive holds several traces, such as ${quoted(first)} and ` +
        `${quoted(second)}. Run \`${COMMANDS[format].all}\`, and send those that you want.`,
    );
  }
}

/** An entry's name for a message: its end, with nothing that a terminal would act on. */
export function quoted(name: string): string {
  const end = name.length > SHOWN.nameLength ? `…${name.slice(-SHOWN.nameLength)}` : name;
  return `"${end.replace(/[\p{C}\p{Zl}\p{Zp}`]/gu, '?')}"`;
}
