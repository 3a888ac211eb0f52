import { endianness } from 'node:os';
import type { Time } from '../../model/time.ts';
import { RingBufferDecoder } from '../../trace/formats/ring-buffer/decoder.ts';
import {
  parsePageLayout,
  parseRecordLayout,
  type PageLayout,
} from '../../trace/formats/ring-buffer/layout.ts';
import type { CpuPages } from '../../trace/formats/ring-buffer/page-cursor.ts';
import { TraceOutput } from '../../trace/output.ts';
import {
  TracepointInterpreter,
  type SavedTracepoints,
} from '../../trace/tracepoints/interpreter.ts';
import { readPipe } from '../files.ts';
import type { Instance } from '../instance.ts';
import type { KernelAddresses } from './addresses.ts';
import { CHUNK_EVENTS, type EventChunk, type PipeReader } from './pipe-reader.ts';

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
  /** What the interpreter of one chunk leaves for that of the next. */
  #saved: SavedTracepoints;
  readonly #namesTasks: boolean;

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
    const cpus = instance.cpus().map((cpu) => openPages(instance, cpu, pages));
    this.#decoder = new RingBufferDecoder(cpus, { pages, records: layouts, names: addresses });
  }

  *drain(until: Time): Generator<EventChunk> {
    this.#decoder.poll();
    do yield this.#readChunk(until);
    while (this.#decoder.hasRecordBy(until));
  }

  #readChunk(until: Time): EventChunk {
    const out = new TraceOutput();
    const interpreter = new TracepointInterpreter(this.#saved, out, null, this.#namesTasks);
    this.#decoder.decode(until, CHUNK_EVENTS, interpreter);
    this.#saved = interpreter.save();
    return { events: out.events, hz: interpreter.learnedHz ?? undefined, warnings: out.warnings };
  }
}

function pageLayoutOf(instance: Instance): PageLayout | undefined {
  const headerPage = instance.read('events/header_page') ?? '';
  const headerEvent = instance.read('events/header_event') ?? '';
  return parsePageLayout(headerPage, headerEvent, endianness() === 'LE');
}

/** Each read of the pipe gives one page, and all go into the same buffer. */
function openPages(instance: Instance, cpu: number, layout: PageLayout): CpuPages {
  const fd = instance.openPipe(`per_cpu/cpu${cpu}/trace_pipe_raw`);
  const page = Buffer.alloc(layout.pageBytes);
  return { cpu, nextPage: () => (readPipe(fd, page) < layout.headerBytes ? undefined : page) };
}
