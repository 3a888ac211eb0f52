import { nsBetween, TIME_MAX, type Time } from '../../../model/time.ts';
import { ORDER_LIMITS } from '../../order/limits.ts';
import type { Recording, RecordSink } from '../binary-format.ts';
import type { BinaryRecord } from '../ring-buffer/binary-record.ts';
import { RingBufferDecoder } from '../ring-buffer/decoder.ts';
import { PageCursor } from '../ring-buffer/page-cursor.ts';
import { BufferPages } from './buffer-pages.ts';
import { damaged, type ByteReader } from './byte-reader.ts';
import { conversionOf, refuseNegative } from './clocks.ts';
import { isRead, MAGIC, type Header, type Instance } from './header.ts';
import { chooseInstances, Repeats, SharedGaps } from './instances.ts';
import { SavedNames } from './names.ts';
import { datWarnings } from './warnings.ts';

/** A clock that reads more than this counts from 1970. */
const MAX_UPTIME_S = 1e9;
/** So many records of an instance show which tracepoints it has. */
const SAMPLED_RECORDS = 20_000;

/** The records of a file whose header has been read. */
export class DatRecording implements Recording {
  readonly #file: ByteReader;
  readonly #header: Header;
  readonly #names: SavedNames;
  readonly #buffers: BufferPages[];
  readonly #leftOut: Instance[];
  readonly #decoder: RingBufferDecoder;
  readonly #convert: ((ts: Time) => Time) | undefined;
  /** These two are needed only where there are several instances. */
  readonly #repeats: Repeats | undefined;
  readonly #sharedGaps: SharedGaps | undefined;
  readonly #totalBytes: number;
  /** Some buffer begins with a gap. */
  #isOverwritten = false;
  #latest: Time | undefined;

  constructor(file: ByteReader, header: Header) {
    refuseOverlaps(header.instances);
    this.#file = file;
    this.#header = header;
    this.#names = new SavedNames(header.tables);
    this.#convert = conversionOf(header.options);
    const tracepointsIn = (instance: Instance) => this.#tracepointsIn(instance);
    const { chosen, leftOut } = chooseInstances(header, tracepointsIn);
    this.#leftOut = leftOut;
    this.#totalBytes = chosen
      .flatMap(({ buffers }) => buffers)
      .reduce((sum, { bytes }) => sum + bytes, 0);

    let clockStartsAtBoot = this.#convert === undefined;
    for (const pages of this.#pagesOf(chosen)) {
      const first = new PageCursor(pages, header.pages);
      if (!first.advance()) continue;
      this.#isOverwritten ||= first.gap !== undefined;
      refuseNegative(first.ts, header.options);
      clockStartsAtBoot &&= first.ts.s < MAX_UPTIME_S;
    }
    this.#buffers = this.#pagesOf(chosen);
    this.#decoder = this.#decoderOf(this.#buffers, clockStartsAtBoot);
    if (chosen.length > 1) {
      this.#repeats = new Repeats();
      this.#sharedGaps = new SharedGaps(this.#decoder.cursors, tracepointsIn);
    }
  }

  get progress(): number {
    const readBytes = this.#buffers.reduce((sum, pages) => sum + pages.readBytes, 0);
    return Math.min(1, readBytes / (this.#totalBytes || 1));
  }

  get warnings(): string[] {
    return datWarnings({
      cutShort: this.#header.cutShort,
      cutCpus: this.#cutCpus(),
      isJoined: this.#isJoined(),
      isOverwritten: this.#isOverwritten,
      leftOut: this.#leftOut.map(({ name }) => name),
      hasRepeats: Boolean(this.#repeats?.count),
      lacksSymbol: this.#names.lacksSymbol,
    });
  }

  read(sink: RecordSink, maxRecords: number): boolean {
    this.#decoder.decode(TIME_MAX, maxRecords, {
      readGap: (gap) => sink.readGap(gap),
      readRecord: (record) => sink.readRecord(this.#checked(record)),
      // Without this first gap, a CPU whose last record is a wakeup would seem busy until the second.
      endPages: (pages) => (pages as BufferPages).endedEarly && sink.readGap({ cpu: pages.cpu }),
    });
    if (this.#decoder.hasRecordBy(TIME_MAX)) return true;
    for (const cpu of this.#cutCpus()) sink.readGap({ cpu });
    return false;
  }

  /** Gives the record its time as trace-cmd prints it. One that must not count loses its name. */
  #checked(record: BinaryRecord): BinaryRecord {
    // The merge is in time order, so its time steps back only where a CPU's own does.
    // The kernel never lets that happen.
    if (this.#latest && nsBetween(record.ts, this.#latest) > ORDER_LIMITS.stepBackNs) {
      throw record.cursor.damaged('is older than the one before it');
    }
    this.#latest = record.ts;
    if (this.#sharedGaps?.isInGap(record.cpu) || this.#repeats?.isRepeat(record)) record.name = '';
    if (this.#convert) record.ts = this.#convert(record.ts);
    return record;
  }

  /** Whether another file follows, as after `cat`. */
  #isJoined(): boolean {
    const rest = this.#file.from(this.#header.end);
    return rest.leftBytes >= MAGIC.length && rest.text(MAGIC.length) === MAGIC;
  }

  #cutCpus(): number[] {
    const cpus = this.#buffers.filter((pages) => pages.endedEarly).map(({ cpu }) => cpu);
    return [...new Set(cpus)].sort((a, b) => a - b);
  }

  #pagesOf(instances: Instance[]): BufferPages[] {
    const all = instances.flatMap((instance) =>
      instance.buffers.filter(({ bytes }) => bytes > 0).map((buffer) => ({ instance, buffer })),
    );
    return all.map(
      ({ instance, buffer }) =>
        new BufferPages(this.#file, this.#header.pages, instance, buffer, all.length),
    );
  }

  #decoderOf(buffers: BufferPages[], clockStartsAtBoot?: boolean): RingBufferDecoder {
    const { pages, records } = this.#header;
    const decoder = new RingBufferDecoder(buffers, {
      pages,
      records,
      names: this.#names,
      clockStartsAtBoot,
    });
    decoder.poll();
    return decoder;
  }

  #tracepointsIn(instance: Instance): number {
    const names = new Set<string>();
    this.#decoderOf(this.#pagesOf([instance])).decode(TIME_MAX, SAMPLED_RECORDS, {
      readGap: () => {},
      readRecord: ({ name }) => names.add(name),
    });
    return [...names].filter(isRead).length;
  }
}

/** This tells a wrong size from a file that is cut short, and keeps any page from being read twice. */
function refuseOverlaps(instances: Instance[]): void {
  const buffers = instances.flatMap(({ buffers }) => buffers).filter(({ bytes }) => bytes > 0);
  buffers.sort((a, b) => a.at - b.at);
  for (const [i, { cpu, at, bytes }] of buffers.entries()) {
    if (at + bytes > (buffers[i + 1]?.at ?? Infinity)) {
      throw damaged(`the events of CPU ${cpu} are said to reach into those of the next`);
    }
  }
}
