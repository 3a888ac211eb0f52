import { endianness } from 'node:os';
import { TIME_MAX, type Time } from '../../model/time.ts';
import { RingBufferDecoder } from '../../trace/formats/ring-buffer/decoder.ts';
import {
  parsePageLayout,
  parseRecordLayout,
  type PageLayout,
} from '../../trace/formats/ring-buffer/layout.ts';
import { entryBytesIn, type CpuPages } from '../../trace/formats/ring-buffer/page-cursor.ts';
import { TraceOutput } from '../../trace/output.ts';
import {
  TracepointInterpreter,
  type SavedTracepoints,
} from '../../trace/tracepoints/interpreter.ts';
import { readPipe } from '../files.ts';
import type { Instance } from '../instance.ts';
import type { KernelAddresses } from './addresses.ts';
import { ChunkSink } from './chunk-sink.ts';
import { stateAfterGap, type EventChunk, type PipeReader } from './pipe-reader.ts';

/** So few that their events are still in the CPU's cache when they are written, and die young. */
const CHUNK_RECORDS = 2500;

/** Why this machine's buffers cannot be read in their binary form, or undefined if they can. */
export function whyRawIsUnreadable(
  instance: Instance,
  addresses: KernelAddresses,
): string | undefined {
  // `KernelAddresses` reads only the symbol table of a 64-bit kernel.
  if (pageLayoutOf(instance)?.longBytes !== 8) {
    return "the kernel's buffers have an unknown layout";
  }
  return addresses.hasSymbols ? undefined : '/proc/kallsyms shows no addresses';
}

/**
 * Reads binary pages from each CPU's `trace_pipe_raw`. Handing over a record in that form takes the
 * kernel 50 ns, where printing it takes 1,100 ns.
 */
export class RawPipeReader implements PipeReader {
  readonly #decoder: RingBufferDecoder;
  readonly #cpus: CpuPipe[];
  /** What the interpreter of one chunk leaves for that of the next. */
  #saved: SavedTracepoints;
  readonly #namesTasks: boolean;
  readonly #sink = new ChunkSink();

  /** `folders` are those of the enabled tracepoints. */
  constructor(
    instance: Instance,
    folders: string[],
    addresses: KernelAddresses,
    state: SavedTracepoints,
    namesTasks = false,
  ) {
    this.#namesTasks = namesTasks;
    const layouts = folders.flatMap(
      (folder) => parseRecordLayout(instance.read(`${folder}/format`) ?? '') ?? [],
    );
    const pages = pageLayoutOf(instance)!;
    this.#saved = state;
    this.#cpus = instance.cpus().map((cpu) => new CpuPipe(instance, cpu, pages));
    this.#decoder = new RingBufferDecoder(this.#cpus, {
      pages,
      records: layouts,
      names: addresses,
    });
  }

  get busiestCpuBytes(): number {
    return Math.max(0, ...this.#cpus.map(({ readBytes }) => readBytes));
  }

  *drain(until: Time): Generator<EventChunk> {
    for (const cpu of this.#cpus) cpu.readBytes = 0;
    this.#decoder.poll();
    do yield this.#readChunk(until);
    while (this.#decoder.hasRecordBy(until));
  }

  skipGap(): void {
    // The drain before has polled, and no record has been logged since.
    while (this.#decoder.hasRecordBy(TIME_MAX)) this.#readChunk(TIME_MAX);
    const cpus = this.#cpus.map(({ cpu }) => cpu);
    this.#saved = stateAfterGap(this.#saved, cpus, this.#namesTasks);
  }

  #readChunk(until: Time): EventChunk {
    const out = new TraceOutput();
    const interpreter = new TracepointInterpreter(this.#saved, out, null, this.#namesTasks);
    const sink = this.#sink;
    sink.begin(interpreter);
    this.#decoder.decode(until, CHUNK_RECORDS, sink);
    this.#saved = interpreter.save();
    const { events, warnings } = out;
    return { events, hasGap: sink.hasGap, hz: interpreter.learnedHz ?? undefined, warnings };
  }
}

function pageLayoutOf(instance: Instance): PageLayout | undefined {
  const headerPage = instance.read('events/header_page') ?? '';
  const headerEvent = instance.read('events/header_event') ?? '';
  return parsePageLayout(headerPage, headerEvent, endianness() === 'LE');
}

/** Each read of the pipe gives one page, and all go into the same buffer. */
class CpuPipe implements CpuPages {
  readonly cpu: number;
  /** The bytes of the entries that were read in this drain. */
  readBytes = 0;
  readonly #fd: number;
  readonly #layout: PageLayout;
  readonly #page: Buffer;
  readonly #view: DataView;

  constructor(instance: Instance, cpu: number, layout: PageLayout) {
    this.cpu = cpu;
    this.#fd = instance.openPipe(`per_cpu/cpu${cpu}/trace_pipe_raw`);
    this.#layout = layout;
    this.#page = Buffer.alloc(layout.pageBytes);
    this.#view = new DataView(this.#page.buffer);
  }

  nextPage(): Buffer | undefined {
    if (readPipe(this.#fd, this.#page) < this.#layout.headerBytes) return undefined;
    this.readBytes += entryBytesIn(this.#view, this.#layout);
    return this.#page;
  }
}
