/**
 * Perfetto reads the kernel's buffers in passes, CPU by CPU, by default every 100 ms. It writes no
 * kernel address, but numbers those of each pass from 1, and lists the names of the functions among
 * them. So a number means nothing outside its pass, and only the order of the file shows the passes.
 */
import { HOST_LIMITS } from '../../../model/limits.ts';
import { isBefore, laterOf, TIME_ZERO, type Time } from '../../../model/time.ts';
import type { Bundle } from './bundle.ts';
import { damaged } from './limits.ts';
import type { Packet } from './packets.ts';
import { bytesTag, varintTag } from './wire.ts';

// The field of `InternedData`, and those of `InternedString`.
const KERNEL_SYMBOL = bytesTag(26);
const SYMBOL_NUMBER = varintTag(1);
const SYMBOL_NAME = bytesTag(2);

/** A value below this is a number that Perfetto gave to an address. A larger one is an address. */
export const MAX_NUMBERED = 2 ** 24;
/** Of distinct names. A kernel has a few hundred timer functions, and later names are left out. */
const MAX_NAMES = 2 ** 16;
/** In one pass. A kernel has about 100,000 functions. */
const MAX_SYMBOLS = 2 ** 20;

/** Holds each name once, since every pass lists the same ones again. */
export class SymbolNames {
  readonly all: string[] = [];
  readonly #indexes = new Map<string, number>();

  indexOf(name: string): number | undefined {
    if (name.length > HOST_LIMITS.nameLength) return undefined;
    if (!this.#indexes.has(name) && this.all.length < MAX_NAMES) {
      this.#indexes.set(name, this.all.push(name) - 1);
    }
    return this.#indexes.get(name);
  }
}

/** The functions of one pass. Many of these are kept, so each symbol takes only one number. */
export class Symbols {
  /** Each is a function's number times `MAX_NAMES`, plus the index of its name. */
  #entries: number[] = [];
  /** The survey has seen the whole pass, so there is nothing to add when it is read again. */
  #isComplete = false;
  #isSorted = true;

  get size(): number {
    return this.#entries.length;
  }

  add(number: number, nameIndex: number): void {
    if (this.#isComplete) return;
    if (this.#entries.push(number * MAX_NAMES + nameIndex) > MAX_SYMBOLS) {
      throw damaged('it lists more symbols than a kernel has');
    }
    this.#isSorted = false;
  }

  complete(): void {
    // The copy has no room to grow.
    if (!this.#isComplete) this.#entries = this.#entries.slice();
    this.#isComplete = true;
  }

  nameOf(number: number, names: SymbolNames): string | undefined {
    const entries = this.#entries;
    if (!this.#isSorted) entries.sort((a, b) => a - b);
    this.#isSorted = true;
    for (let low = 0, high = entries.length; low < high;) {
      const middle = (low + high) >> 1;
      const nameIndex = entries[middle]! - number * MAX_NAMES;
      if (nameIndex < 0) low = middle + 1;
      else if (nameIndex >= MAX_NAMES) high = middle;
      else return names.all[nameIndex];
    }
    return undefined;
  }
}

/** Where one sequence of packets stands, after some packet. */
export interface Pass {
  readonly sequence: number;
  /** The serial number of the pass's first bundle. Addresses are numbered alike only within it. */
  readonly id: number;
  /** That of its last bundle so far, or `NO_CPU`. */
  readonly cpu: number;
  /** That bundle was large, so Perfetto may have had more of that CPU to write. */
  readonly isFull: boolean;
  /** The time of its latest event so far. */
  readonly last: Time;
  /** Undefined until the sequence has shown a symbol. */
  readonly symbols: Symbols | undefined;
}

/** It is above every CPU, so the next bundle begins a pass. */
const NO_CPU = HOST_LIMITS.cpus;
/** Perfetto begins another bundle after 32 of the kernel's pages, which seldom give less than this. */
const FULL_BYTES = 16 * 1024;
const NO_PASS = { id: 0, cpu: NO_CPU, isFull: false, last: TIME_ZERO, symbols: undefined };

/**
 * Whether a bundle is of the same pass. A pass clears the state only at its first symbol, so a bundle
 * before that may begin one too. In doubt it is taken to, which loses little, whereas joining two
 * passes would mix up their timers.
 */
function continues({ cpu, isFull, last, symbols }: Pass, bundle: Bundle): boolean {
  if (!symbols || bundle.cpu < cpu) return false;
  return bundle.cpu === cpu ? isFull : !bundle.first || isBefore(bundle.first, last);
}

/** Follows the passes of one machine's ftrace data sources, through packets in the file's order. */
export class Passes {
  readonly #bySequence = new Map<number, Pass>();
  readonly #names: SymbolNames;

  /** `start` is where the sequences stood before the first packet that will be given. */
  constructor(names: SymbolNames, start: readonly Pass[] = []) {
    this.#names = names;
    for (const pass of start) this.#bySequence.set(pass.sequence, pass);
  }

  get size(): number {
    return this.#bySequence.size;
  }

  of(sequence: number): Pass | undefined {
    return this.#bySequence.get(sequence);
  }

  /**
   * Takes a packet, and its bundle, once split. Returns the pass that it belongs to, or undefined
   * if its sequence has shown nothing of ftrace.
   */
  follow(packet: Packet, bundle: Bundle | undefined): Pass | undefined {
    const { sequence } = packet;
    const before = this.#bySequence.get(sequence);
    let pass = before ?? { sequence, ...NO_PASS };
    if (packet.clearsState || packet.followsDrop) {
      pass = { ...pass, cpu: NO_CPU, symbols: pass.symbols && new Symbols() };
    }
    const symbols = this.#addSymbols(packet, pass.symbols);
    if (!before && !bundle && !symbols) return undefined;
    if (bundle) {
      const { cpu, serial, range, last = TIME_ZERO } = bundle;
      const isSame = continues(pass, bundle);
      pass = {
        sequence,
        id: isSame ? pass.id : serial,
        cpu,
        isFull: range.end - range.at >= FULL_BYTES,
        last: isSame ? laterOf(pass.last, last) : last,
        symbols,
      };
    } else if (symbols !== pass.symbols) {
      pass = { ...pass, symbols };
    }
    this.#bySequence.set(sequence, pass);
    return pass;
  }

  #addSymbols({ wire, interned }: Packet, symbols: Symbols | undefined): Symbols | undefined {
    if (!interned) return symbols;
    wire.pos = interned.at;
    for (let tag; (tag = wire.readTag(interned.end));) {
      if (tag !== KERNEL_SYMBOL) {
        wire.skipValue(tag, interned.end);
        continue;
      }
      const end = wire.readEnd(interned.end);
      let [number, nameIndex]: (number | undefined)[] = [];
      while ((tag = wire.readTag(end))) {
        if (tag === SYMBOL_NUMBER) number = wire.readNumber();
        else if (tag === SYMBOL_NAME) nameIndex = this.#names.indexOf(wire.readText(end));
        else wire.skipValue(tag, end);
      }
      if (number && number < MAX_NUMBERED && nameIndex !== undefined) {
        (symbols ??= new Symbols()).add(number, nameIndex);
      }
    }
    return symbols;
  }
}
