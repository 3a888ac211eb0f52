/** The options in a file's header: facts about the recording, and where its parts lie. */
import { HOST_LIMITS } from '../../../model/limits.ts';
import { atMost, damaged, type ByteReader } from './byte-reader.ts';
import { DAT_LIMITS } from './limits.ts';

/** The ids of the options that are read. One that gives a section's offset has that section's id. */
export const ID = {
  options: 0,
  date: 1,
  cpuStats: 2,
  buffer: 3,
  traceClock: 4,
  offset: 7,
  cpuCount: 8,
  tscToNs: 14,
  strings: 15,
  headers: 16,
  ftraceFormats: 17,
  eventFormats: 18,
  kallsyms: 19,
  printkFormats: 20,
  cmdlines: 21,
  latencyBuffer: 22,
} as const;

/** What the `per_cpu/cpuN/stats` files of one instance said as the file was written. */
export interface InstanceStats {
  cpusWithRecords: number[];
  /** The trace clock's reading. It has a decimal point only if the clock counts nanoseconds. */
  now?: string;
}

const WHOLE_NUMBER = /^(?:-?\d{1,20}|0x[\da-f]{1,16})$/i;
const NS_PER_US = 1000n;

export class Options {
  /** The data of each option that describes an instance. */
  readonly buffers: ByteReader[] = [];
  /** By a section's id, its offset. */
  readonly sections = new Map<number, number>();
  /** By the name of each instance, in the order of the file. */
  readonly stats = new Map<string, InstanceStats>();
  /** Undefined unless the file has the option. In version 6 it is often empty. */
  traceClock: string | undefined;
  cpuCount: number | undefined;
  /** What `--date` and `--ts-offset` add to every time. */
  offsetNs = 0n;
  /** How `--tsc2nsec` turns cycles into nanoseconds. */
  tscToNs: { multiplier: bigint; shift: bigint } | undefined;
  hasLatencyText = false;
  #statsOf = '';
  #count = 0;
  #bytes = 0;

  /** Reads options up to the id 0, which ends them. */
  readFrom(reader: ByteReader): void {
    for (let id = reader.uint16(); id !== ID.options; id = reader.uint16()) {
      atMost(++this.#count, 'options', DAT_LIMITS.options);
      const size = reader.uint32();
      atMost((this.#bytes += size), 'bytes of options', DAT_LIMITS.optionBytes);
      this.#read(id, reader.over(reader.bytes(size), 'an option'));
    }
  }

  #read(id: number, data: ByteReader): void {
    const text = () => data.text(data.leftBytes);
    if (id === ID.buffer) atMost(this.buffers.push(data), 'instances', DAT_LIMITS.instances);
    else if (id === ID.cpuStats) this.#readStats(text());
    else if (id === ID.traceClock) this.traceClock = text();
    else if (id === ID.cpuCount) this.cpuCount = data.count('CPUs', HOST_LIMITS.cpus);
    else if (id === ID.date) this.offsetNs += wholeNumberIn(text()) * NS_PER_US;
    else if (id === ID.offset) this.offsetNs += wholeNumberIn(text());
    else if (id === ID.latencyBuffer) this.hasLatencyText = true;
    else if (id >= ID.headers && id <= ID.cmdlines) this.sections.set(id, data.offset());
    else if (id === ID.tscToNs) {
      const multiplier = BigInt(data.uint32());
      const shift = BigInt(data.count('bits of shift', 64));
      if (multiplier > 0n) this.tscToNs = { multiplier, shift };
    }
  }

  /** The stats of the top instance come first, and those of any other after a line with its name. */
  #readStats(text: string): void {
    this.#statsOf = /^Buffer: (.*)$/m.exec(text)?.[1] ?? this.#statsOf;
    const stats = this.stats.get(this.#statsOf) ?? { cpusWithRecords: [] };
    this.stats.set(this.#statsOf, stats);
    stats.now ??= /^now ts: +([\d.]+)$/m.exec(text)?.[1];
    const cpu = Number(/^CPU: (\d+)$/m.exec(text)?.[1]);
    const hasRecords = /^(?:entries|read events): [1-9]/m.test(text);
    if (hasRecords && cpu < HOST_LIMITS.cpus) stats.cpusWithRecords.push(cpu);
  }
}

/** The clock that the text of `trace_clock` has in brackets. */
export function chosenClock(traceClock: string | undefined): string | undefined {
  return /\[([\w-]{1,32})\]/.exec(traceClock ?? '')?.[1];
}

function wholeNumberIn(text: string): bigint {
  if (!WHOLE_NUMBER.test(text.trim())) throw damaged('the offset of its times is no number');
  return BigInt(text);
}
