/** The header of version 7, whose parts are sections that a chain of options points to. */
import { HOST_LIMITS } from '../../../model/limits.ts';
import { CutShortError } from '../../errors.ts';
import type { OpenOptions } from '../binary-format.ts';
import type { RecordLayout } from '../ring-buffer/layout.ts';
import { atMost, damaged, type ByteReader } from './byte-reader.ts';
import { decompressorFor } from './compression.ts';
import { findBuffers } from './find-buffers.ts';
import {
  latencyTrace,
  MISSING_INSTANCE,
  readFormats,
  readPageBytes,
  readPageLayout,
  readSubsystems,
  readTable,
  type Header,
  type Instance,
  type Tables,
} from './header.ts';
import { DAT_LIMITS } from './limits.ts';
import { chosenClock, ID, Options } from './options.ts';
import { Sections, type Section } from './sections.ts';

/** A compressed buffer starts with its count of chunks, which its stated size leaves out. */
const CHUNK_COUNT_BYTES = 4;

/** `reader` is just past the size of a page. */
export function readVersion7(reader: ByteReader, pageBytes: number, open: OpenOptions): Header {
  const decompress = decompressorFor(reader.string(), open);
  // The version of the compression.
  reader.string();
  const firstOptionsAt = reader.offset();
  const sections = new Sections(reader, decompress);
  const chain = followOptions(sections, firstOptionsAt);
  if (!chain) return readCutFile(sections, pageBytes);

  const header = readParts(sections, chain.options);
  const ends = header.instances.flatMap(({ buffers }) =>
    buffers.map(({ at, bytes }) => at + bytes),
  );
  if (ends.some((end) => end > sections.fileBytes + CHUNK_COUNT_BYTES)) {
    throw damaged("a CPU's events are said to lie past its end");
  }
  const [next] = sections.inFileOrder(chain.end);
  const endsInSection = next ? next.end > sections.fileBytes : chain.end < sections.fileBytes;
  if (endsInSection && (next?.id ?? ID.strings) === ID.strings)
    header.cutShort = 'No event is lost.';
  // trace-cmd ends a file with its strings, so here it stopped between two instances.
  if (!next && statsLeftOver(header).length > 0) header.cutShort = MISSING_INSTANCE;
  header.end = next?.id === ID.strings ? next.end : chain.end;
  return header;
}

/** Each section of options ends with the offset of the next. Undefined if the file ends before them. */
function followOptions(sections: Sections, at: number) {
  // trace-cmd fills this offset in last, so it is 0 if trace-cmd was killed or the disk was full.
  if (at === 0) return undefined;
  const options = new Options();
  let end = 0;
  try {
    while (at !== 0) {
      const section = sections.at(at, ID.options);
      const reader = sections.read(section);
      options.readFrom(reader);
      // The size of the offset that follows.
      reader.skip(4);
      [at, end] = [reader.offset(), section.end];
    }
  } catch (error) {
    if (error instanceof CutShortError) return undefined;
    throw error;
  }
  const [next] = sections.inFileOrder(end);
  const isUnfinished = next?.id === ID.buffer && !describes(options, next);
  return isUnfinished ? undefined : { options, end };
}

/** The stats, each with its name, of the instances that had records and yet are not in the header. */
function statsLeftOver({ options, instances }: Header) {
  return [...options.stats].filter(
    ([name, { cpusWithRecords }]) =>
      cpusWithRecords.length > 0 && !instances.some((instance) => instance.name === name),
  );
}

function describes({ buffers }: Options, section: Section): boolean {
  return buffers.some((option) => option.from(0).offset() === section.at);
}

/**
 * The option that describes an instance follows the instance's events, so a file that is cut short
 * has lost it. The sections are then taken as they come, and the CPUs' buffers are searched for.
 */
function readCutFile(sections: Sections, pageBytes: number): Header {
  const options = new Options();
  const found = [...sections.inFileOrder()];
  const isWhole = ({ start, end }: Section) => start < end && end <= sections.fileBytes;
  const bufferSections = found.filter(({ id }) => id === ID.buffer);
  if (found.some((section) => section.id === ID.strings && isWhole(section))) {
    throw damaged('its options are said to lie past its end');
  }
  // This reads past the end of the file, and so gives the usual refusal.
  if (bufferSections.length === 0) sections.at(sections.fileBytes);
  for (const section of found.filter(isWhole)) {
    if (section.id === ID.options) options.readFrom(sections.read(section));
    else options.sections.set(section.id, section.at);
  }

  const header = readParts(sections, options);
  header.cutShort = 'Instances that followed, if there were any, are missing.';
  const section = bufferSections.find((section) => !describes(options, section));
  if (section) {
    // The stats are in the order of the instances, so the first that are left over are this one's.
    const [own, ...later] = statsLeftOver(header);
    const [name, stats] = own ?? [];
    const { decompress } = section;
    const layout = { ...header.pages, pageBytes };
    const buffers = findBuffers(sections.file, section, layout, stats, options.cpuCount);
    const clock = chosenClock(options.traceClock);
    header.instances.push({ name: name ?? '', clock, pageBytes, decompress, buffers });
    header.cutShort = "Its list of CPUs is lost, so each CPU's number is inferred from its place.";
    if (later.length > 0) header.cutShort += ` ${MISSING_INSTANCE}`;
  }
  return header;
}

function readParts(sections: Sections, options: Options): Header {
  const part = (id: number) => {
    const at = options.sections.get(id);
    return at === undefined ? undefined : sections.read(sections.at(at, id));
  };
  const table = (id: number, name: keyof Tables) => {
    const reader = part(id);
    return reader ? readTable(reader, name) : new Uint8Array(0);
  };
  if (options.hasLatencyText && options.buffers.length === 0) throw latencyTrace();
  const [headers, subsystems] = [part(ID.headers), part(ID.eventFormats)];
  if (!headers || !subsystems) throw damaged('it does not describe its events');
  const pages = readPageLayout(headers);
  const records: RecordLayout[] = [];
  const ftraceFormats = part(ID.ftraceFormats);
  if (ftraceFormats) readFormats(ftraceFormats, records);
  readSubsystems(subsystems, records);
  const tables = {
    symbols: table(ID.kallsyms, 'symbols'),
    strings: table(ID.printkFormats, 'strings'),
    tasks: table(ID.cmdlines, 'tasks'),
  };
  let bufferCount = 0;
  const instances = options.buffers.map((option) => {
    const instance = readInstance(sections, option.from(0));
    atMost((bufferCount += instance.buffers.length), 'buffers', DAT_LIMITS.cpuBuffers);
    return instance;
  });
  return { pages, records, tables, options, instances, end: sections.fileBytes };
}

function readInstance(sections: Sections, option: ByteReader): Instance {
  const { decompress } = sections.at(option.offset(), ID.buffer);
  const [name, clock, pageBytes] = [option.string(), option.string(), readPageBytes(option)];
  const buffers = Array.from({ length: option.count('CPUs', HOST_LIMITS.cpus) }, () => {
    const cpu = option.count('as the number of a CPU', HOST_LIMITS.cpus - 1);
    return { cpu, at: option.offset(), bytes: option.size('bytes for a CPU') };
  });
  return { name, clock: clock || undefined, pageBytes, decompress, buffers };
}
