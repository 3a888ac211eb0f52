import { endianness } from 'node:os';
import { Heap } from '../../model/heap.ts';
import { isBefore, type Time } from '../../model/time.ts';
import { TraceOutput } from '../../trace/output.ts';
import {
  TracepointInterpreter,
  type SavedTracepoints,
} from '../../trace/tracepoints/interpreter.ts';
import type { Instance } from '../instance.ts';
import { knowingWallClock, CHUNK_EVENTS, type EventChunk, type PipeReader } from './pipe-reader.ts';
import type { KernelAddresses } from './addresses.ts';
import { Cursor, isKnownLayout } from '../binary/cursor.ts';
import { BinaryFields } from '../binary/fields.ts';
import { parseFields, parseLayout, type Layout } from '../binary/layout.ts';

/** Why this machine's buffers cannot be read as they are, if they cannot. */
export function whyRawIsUnreadable(
  instance: Instance,
  addresses: KernelAddresses,
): string | undefined {
  const headerPage = instance.read('events/header_page') ?? '';
  const headerEvent = instance.read('events/header_event') ?? '';
  if (endianness() !== 'LE' || !isKnownLayout(headerPage, headerEvent)) {
    return "the kernel's buffers have an unknown layout";
  }
  return addresses.hasSymbols ? undefined : '/proc/kallsyms shows no addresses';
}

/**
 * Reads each CPU's `trace_pipe_raw`, and merges the records by time. That takes the kernel 50 ns
 * a record where printing it takes 1,100, and no task name is ever in them.
 */
export class RawPipeReader implements PipeReader {
  readonly #layouts = new Map<number, Layout>();
  readonly #addresses: KernelAddresses;
  /** The cursors that are at a record, and those that have run dry. */
  readonly #ready = new Heap<Cursor>({ isBefore: (a, b) => isBefore(a.ts, b.ts) });
  readonly #dry: Cursor[];
  #saved: SavedTracepoints;

  /** `folders` are those of the enabled tracepoints. */
  constructor(instance: Instance, folders: string[], addresses: KernelAddresses) {
    for (const folder of folders) {
      const layout = parseLayout(instance.read(`${folder}/format`) ?? '');
      if (layout) this.#layouts.set(layout.id, layout);
    }
    const data = parseFields(instance.read('events/header_page') ?? '').get('data');
    const pageBytes = data ? data.offset + data.size : 0;
    this.#addresses = addresses;
    this.#saved = knowingWallClock(instance.now());
    this.#dry = instance.cpus().map((cpu) => {
      return new Cursor(cpu, instance.openPipe(`per_cpu/cpu${cpu}/trace_pipe_raw`), pageBytes);
    });
  }

  *drain(until: Time): Generator<EventChunk> {
    for (const cursor of this.#dry.splice(0)) this.#advance(cursor);
    do yield this.#read(until);
    while (this.#isDue(until));
  }

  #isDue(until: Time): boolean {
    const { first } = this.#ready;
    return first !== undefined && !isBefore(until, first.ts);
  }

  #advance(cursor: Cursor): void {
    if (cursor.advance()) this.#ready.add(cursor);
    else this.#dry.push(cursor);
  }

  #read(until: Time): EventChunk {
    const out = new TraceOutput();
    const tracepoints = new TracepointInterpreter(this.#saved, out, null);
    for (let records = 0; records < CHUNK_EVENTS && this.#isDue(until); records++) {
      const cursor = this.#ready.remove()!;
      this.#readRecord(cursor, tracepoints);
      this.#advance(cursor);
    }
    this.#saved = tracepoints.save();
    return { events: out.events, hz: tracepoints.learnedHz ?? undefined, warnings: out.warnings };
  }

  #readRecord(cursor: Cursor, tracepoints: TracepointInterpreter): void {
    const { cpu, ts, hole } = cursor;
    if (hole) tracepoints.readGap(hole);
    cursor.hole = undefined;
    const layout = this.#layouts.get(cursor.view.getUint16(cursor.recordAt, true));
    if (!layout) return;
    const fields = new BinaryFields(cursor, layout, this.#addresses);
    tracepoints.readRecord({
      cpu,
      ts,
      name: layout.name,
      fields,
      clockStartsAtBoot: true,
      mayMisprintFlags: false,
    });
  }
}
