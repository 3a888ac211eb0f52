/** Goes through a file once, to note where its bundles are and when they begin. */
import { LimitError } from '../../../model/limits.ts';
import { isBefore, type Time } from '../../../model/time.ts';
import { TraceError } from '../../errors.ts';
import type { FileBytes } from '../../input/file-bytes.ts';
import { ORDER_LIMITS } from '../../order/limits.ts';
import type { OpenOptions } from '../binary-format.ts';
import { Bundle } from './bundle.ts';
import { Coverage, type Covered } from './coverage.ts';
import { beyondLimit, PERFETTO_LIMITS } from './limits.ts';
import { FilePackets, forEachPacket, Unpacker, type Packet, type ByteRange } from './packets.ts';
import { Passes, SymbolNames, type Pass, type Symbols } from './passes.ts';
import { COMPACT_SWITCHES, CompactRun } from './runs.ts';
import type { PerfettoWarning } from './warnings.ts';

/** A segment ends once its packets take this much memory. */
const SEGMENT_BYTES = 32 * 1024;
/** With every so many segments, that grows by as much again. So their number grows as a square root. */
const SEGMENTS_PER_STEP = 6000;
/** The memory that a run takes while it is merged, with its share of its bundle. */
export const RUN_BYTES = 400;
/** The same for a `Pass` with its `Symbols`, and for one symbol. */
const PASS_BYTES = 160;
const SYMBOL_BYTES = 8;
/**
 * Tiny packets and events take far longer to read than their bytes suggest. So where there is a limit
 * on the unpacked bytes, these count against it as so many.
 */
const COUNTS_AS_BYTES = { packet: 32, compressedPacket: 512, run: 192, event: 32 };
/** The values of `FtraceClock` for `boot`, `global`, `local` and `mono_raw`. */
const CLOCKS_FROM_BOOT = [0, 2, 3, 4];

/** Some successive packets, which are read again together when the merge reaches `first`. */
export interface Segment extends ByteRange {
  /** Where its range is of a compressed packet's content, that packet. Otherwise it is of the file. */
  readonly within: LargePacket | undefined;
  /** The time of its earliest event. */
  first: Time | undefined;
  /** The serial number of its first bundle, and of the one after its last. */
  readonly serial: number;
  serialEnd: number;
  /** Where its sequences stood before it. */
  passes: Pass[];
}

/** A compressed packet that holds several segments. */
export interface LargePacket extends ByteRange {
  readonly segments: Segment[];
}

export class Survey {
  /** Those that have events, in the order of the file. */
  readonly segments: Segment[] = [];
  readonly names = new SymbolNames();
  readonly warnings = new Set<PerfettoWarning>();
  readonly covered: Covered;
  /** The machine whose events are read. */
  machine: number | undefined;
  /** Another one was chosen before the events of the machine that did the recording came. */
  hasMissedHost = false;
  hasCompactSwitches = false;
  /** Where the last whole packet ends. */
  wholeBytes = 0;
  /** Some packet needs what follows a bundle's events: its sequence, or its compact events. */
  #needsWholePackets = false;
  readonly #coverage = new Coverage(this.warnings);
  readonly #passes = new Passes(this.names);
  readonly #unpacker: Unpacker;
  /** The symbols that segments hold on to. */
  readonly #keptSymbols = new Set<Symbols>();
  #passBytes = 0;
  /** What is left of `maxUnpackedBytes`, by `COUNTS_AS_BYTES`. */
  #allowedBytes: number;
  #bundles = 0;
  /** A header has come after some bundles, so what follows is another trace. */
  #isPastTrace = false;
  #open: Segment | undefined;
  #openBytes = 0;
  readonly #openSequences = new Set<number>();

  /** Without `machine`, it takes the first that has a bundle. */
  constructor(file: FileBytes, options: OpenOptions, machine?: number) {
    this.machine = machine;
    this.#allowedBytes = options.maxUnpackedBytes ?? Infinity;
    this.#unpacker = new Unpacker(options.decompressors, options.maxUnpackedBytes);
    const isCutShort = this.#walk(new FilePackets(file)) && !this.#isPastTrace;
    this.#close();
    for (const symbols of this.#keptSymbols) symbols.complete();
    this.#keptSymbols.clear();
    if (isCutShort) this.warnings.add('cutShort');
    this.covered = this.#coverage.finish(isCutShort);
  }

  get unpackedBytes(): number {
    return this.#unpacker.unpackedBytes;
  }

  /** Whether the file is cut short, and the start of its last bundle can be read without the rest. */
  get mayMendCut(): boolean {
    return this.warnings.has('cutShort') && !this.#needsWholePackets;
  }

  get hasSeveralSources(): boolean {
    return this.#coverage.sources > 1;
  }

  /** Returns whether the file is cut short. */
  #walk(packets: FilePackets): boolean {
    while (!this.hasMissedHost && !this.warnings.has('otherTraces')) {
      let packet;
      try {
        packet = packets.next();
      } catch (error) {
        if (error instanceof TraceError && packets.endsInZeros) return true;
        throw error;
      }
      if (!packet) return packets.isCutShort;
      const range = { at: packets.at, end: packets.end };
      this.wholeBytes = range.end;
      if (packet.compressed) {
        this.#spend(COUNTS_AS_BYTES.compressedPacket);
        this.#addCompressed(packet, range);
      } else {
        this.#add(packet, range);
        this.#grow(range.end - range.at);
      }
    }
    return false;
  }

  #addCompressed(packet: Packet, range: ByteRange): void {
    const bytes = this.#unpacker.unpack(packet, range.end);
    if (bytes.length <= SEGMENT_BYTES) {
      forEachPacket(bytes, (inner) => this.#add(inner, range));
      return this.#grow(range.end - range.at + bytes.length);
    }
    this.#close();
    const within: LargePacket = { ...range, segments: [] };
    forEachPacket(bytes, (inner, innerSpan) => {
      this.#add(inner, innerSpan, within);
      this.#grow(innerSpan.end - innerSpan.at);
    });
    this.#close();
  }

  /** Takes a packet that is not compressed. Reading `range` again gives it, perhaps among others. */
  #add(packet: Packet, range: ByteRange, within?: LargePacket): void {
    this.#spend(COUNTS_AS_BYTES.packet);
    this.#needsWholePackets ||= packet.sequence !== 0 || packet.machine !== 0;
    if (!this.#isOfTrace(packet)) return;
    if (packet.stats) this.#coverage.addStats(packet.wire, packet.stats);
    if (!this.#isOfMachine(packet)) return;
    const serial = this.#bundles;
    const bundle = packet.bundle && new Bundle(packet, this.#bundles++);
    bundle?.split();
    if (bundle?.compact) this.#needsWholePackets = true;
    const before = this.#passes.of(packet.sequence);
    const symbolsBefore = before?.symbols?.size ?? 0;
    const pass = this.#passes.follow(packet, bundle);
    if (!pass) return;
    if (this.#passes.size > PERFETTO_LIMITS.cpus) throw beyondLimit('it has too many data sources');
    this.#coverage.add(packet, bundle);

    const { at, end } = range;
    this.#open ??= { at, end, within, first: undefined, serial, serialEnd: serial, passes: [] };
    const segment = this.#open;
    if (before && !this.#openSequences.has(pass.sequence)) this.#carry(before, segment);
    this.#openSequences.add(pass.sequence);
    if (before?.symbols && before.symbols !== pass.symbols) this.#endSymbols(before.symbols);
    const added =
      (pass.symbols?.size ?? 0) - (before?.symbols === pass.symbols ? symbolsBefore : 0);
    this.#keep(SYMBOL_BYTES * added);
    segment.end = end;
    if (bundle) this.#addBundle(bundle, segment);
  }

  #addBundle({ first, runs, clock, stepBackNs }: Bundle, segment: Segment): void {
    for (const { left } of runs) this.#spend(COUNTS_AS_BYTES.run + COUNTS_AS_BYTES.event * left);
    segment.serialEnd += 1;
    if (first && (!segment.first || isBefore(first, segment.first))) segment.first = first;
    this.#openBytes += RUN_BYTES * runs.length;
    this.hasCompactSwitches ||= runs.some(
      (run) => run instanceof CompactRun && run.list === COMPACT_SWITCHES,
    );
    if (!CLOCKS_FROM_BOOT.includes(clock)) this.warnings.add('unknownClock');
    if (stepBackNs > ORDER_LIMITS.stepBackNs) this.warnings.add('stepsBack');
  }

  #isOfTrace({ isHeader, isFirstOnSequence, bundle, sequence, machine }: Packet): boolean {
    const isRestart = isFirstOnSequence && machine === this.machine && this.#passes.of(sequence);
    if (this.#bundles > 0 && (isHeader || isRestart)) this.#isPastTrace = true;
    if (this.#isPastTrace && bundle) this.warnings.add('otherTraces');
    return !this.#isPastTrace;
  }

  #isOfMachine({ machine, bundle }: Packet): boolean {
    if (bundle) this.machine ??= machine;
    if (machine === (this.machine ?? 0)) return true;
    if (bundle) this.warnings.add('otherMachines');
    if (bundle && machine === 0) this.hasMissedHost = true;
    return false;
  }

  #carry(pass: Pass, segment: Segment): void {
    segment.passes.push(pass);
    this.#keep(PASS_BYTES);
    if (pass.symbols) this.#keptSymbols.add(pass.symbols);
  }

  #endSymbols(symbols: Symbols): void {
    if (this.#keptSymbols.delete(symbols)) symbols.complete();
    else this.#keep(-SYMBOL_BYTES * symbols.size);
  }

  #spend(bytes: number): void {
    if ((this.#allowedBytes -= bytes) >= 0) return;
    throw new LimitError(
      'The Perfetto trace has too many packets and events to be read in one piece. `wakecast send`, ' +
        '`wakecast report` and the dashboard take a file of any size.',
    );
  }

  #keep(bytes: number): void {
    if ((this.#passBytes += bytes) > PERFETTO_LIMITS.passBytes) {
      throw beyondLimit('it has too many symbols or data sources');
    }
  }

  #grow(bytes: number): void {
    const fullBytes = SEGMENT_BYTES * (1 + this.segments.length / SEGMENTS_PER_STEP);
    if (this.#open && (this.#openBytes += bytes) >= fullBytes) this.#close();
  }

  #close(): void {
    const segment = this.#open;
    this.#open = undefined;
    this.#openBytes = 0;
    this.#openSequences.clear();
    if (!segment?.first) return;
    // The copy has no room to grow, which would double the size of a segment.
    segment.passes = segment.passes.slice();
    segment.within?.segments.push(segment);
    if (this.segments.push(segment) > PERFETTO_LIMITS.segments) {
      throw beyondLimit('it is too large');
    }
  }
}
