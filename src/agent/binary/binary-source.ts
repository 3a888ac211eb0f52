import { endianness } from 'node:os';
import { Heap } from '../../model/heap.ts';
import { isBefore, type Time } from '../../model/time.ts';
import { Output } from '../../trace/output.ts';
import { Tracepoints, type SavedTracepoints } from '../../trace/tracepoints.ts';
import type { Instance } from '../instance.ts';
import { knowingWallClock, READING_EVENTS, type Reading, type Source } from '../source.ts';
import type { Addresses } from './addresses.ts';
import { Cursor, isKnownLayout } from './cursor.ts';
import { BinaryFields } from './fields.ts';
import { parseFields, parseLayout, type Layout } from './layout.ts';

/** Why this machine's buffers cannot be read as they are, if they cannot. */
export function obstacleToBinary(instance: Instance, addresses: Addresses): string | undefined {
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
export class BinarySource implements Source {
  readonly #layouts = new Map<number, Layout>();
  readonly #addresses: Addresses;
  /** The cursors that are at a record, and those that have run dry. */
  readonly #ready = new Heap<Cursor>({ isBefore: (a, b) => isBefore(a.ts, b.ts) });
  readonly #dry: Cursor[];
  #saved: SavedTracepoints;

  /** `folders` are those of the enabled tracepoints. */
  constructor(instance: Instance, folders: string[], addresses: Addresses) {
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

  *drain(until: Time): Generator<Reading> {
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

  #read(until: Time): Reading {
    const out = new Output();
    const tracepoints = new Tracepoints(this.#saved, out, null);
    for (let records = 0; records < READING_EVENTS && this.#isDue(until); records++) {
      const cursor = this.#ready.remove()!;
      this.#readRecord(cursor, tracepoints);
      this.#advance(cursor);
    }
    this.#saved = tracepoints.save();
    return { events: out.events, hz: tracepoints.learnedHz ?? undefined, warnings: out.warnings };
  }

  #readRecord(cursor: Cursor, tracepoints: Tracepoints): void {
    const { cpu, ts, hole } = cursor;
    if (hole) tracepoints.lose(hole);
    cursor.hole = undefined;
    const layout = this.#layouts.get(cursor.view.getUint16(cursor.recordAt, true));
    if (!layout) return;
    const fields = new BinaryFields(cursor, layout, this.#addresses);
    tracepoints.read({ cpu, ts, name: layout.name, tool: 'ftrace', fields });
  }
}
