import { trimmed } from '../../../model/names.ts';
import { parseTime, type Time } from '../../../model/time.ts';
import { digitsEnd, digitsStart, low32Of, nsTimeOf, valueOf } from './digits.ts';
import type { RecordFields, WokenTask } from '../../record.ts';
import { nextTaskIn } from './next-task.ts';
import { ADDRESS_WIDTH, withoutPerfSuffix } from './perf-suffix.ts';
import { find, type Text } from './text.ts';
import { wordAt } from './words.ts';

const SPACE = 32;
const COLON = 58;
const EQUALS = 61;
const OPEN_BRACKET = 91;
const CLOSE_BRACKET = 93;

/**
 * With ftrace's `fields` option, a number is `0x1e (30)`, or `(1)` if it has only one byte.
 * `trace-cmd report -R` prints some as `0x1e` alone.
 */
const OTHER_NUMBER = /^(?:(0x[\da-f]{1,16})( |$)|\((\d{1,3})\))/;
const MAX_NUMBER_LENGTH = 20;
/** The fields of `sched_switch` are far shorter. This bounds the cost of a line. */
const MAX_SWITCH_LENGTH = 512;
const NEXT_PID = ' next_pid=';
const PID = ' pid=';
const TARGET_CPU = ' target_cpu=';
const PLUGIN_CPU = ' CPU:';
/** The kernel and the plugins pad a target CPU to this many digits. */
const TARGET_CPU_DIGITS = 3;

/**
 * The fields of a printed record: ` key=value`, any number of times, each after a space. Nothing is
 * parsed until a handler asks for it, so the fields of an ignored record cost nothing.
 */
export class TextFields implements RecordFields {
  readonly unterminated: boolean;
  readonly #text: Text;
  readonly #start: number;
  readonly #end: number;
  /** perf may have printed an address and a symbol after the fields. */
  readonly #isPerf: boolean;
  /** Fields are mostly asked for in their order, so a search starts where the last value ended. */
  #resumeAt: number;

  constructor(text: Text, start: number, end: number, unterminated: boolean, isPerf = false) {
    this.#isPerf = isPerf;
    this.unterminated = unterminated;
    this.#text = text;
    this.#start = start;
    this.#end = end;
    this.#resumeAt = start;
  }

  /** Where in the text they start. */
  get start(): number {
    return this.#start;
  }

  number(key: string): number | undefined {
    const start = this.#digitsAt(key);
    if (start >= 0) return valueOf(this.#text.bytes, start, this.#resumeAt);
    const value = this.#otherNumberAt(this.#valueAt(key));
    return value === undefined ? undefined : Number(value);
  }

  time(key: string): Time | undefined {
    const start = this.#digitsAt(key);
    if (start >= 0) return nsTimeOf(this.#text.bytes, start, this.#resumeAt);
    const value = this.#otherNumberAt(this.#valueAt(key));
    return value === undefined ? undefined : parseTime(String(value));
  }

  jiffies(key: string): number | undefined {
    const start = this.#digitsAt(key);
    if (start >= 0) return low32Of(this.#text.bytes, start, this.#resumeAt);
    const value = this.#otherNumberAt(this.#valueAt(key));
    return value === undefined ? undefined : Number(BigInt.asUintN(32, value));
  }

  word(key: string): string | undefined {
    const start = this.#valueAt(key);
    if (start < 0) return undefined;
    this.#resumeAt = find(this.#text, SPACE, start, this.#end);
    return wordAt(this.#text, start, this.#resumeAt);
  }

  string(key?: string): string | undefined {
    const start = key === undefined ? this.#start : this.#valueAt(key);
    return start < 0 ? undefined : trimmed(wordAt(this.#text, start, this.#endAfter(start)));
  }

  /**
   * The pid follows the task's name, so it is looked for from the end. The kernel prints
   * `next_pid=8 next_prio=120`, and the plugins of trace-cmd and perf print `name:8 [120]`.
   */
  nextPid(): number | undefined {
    const { bytes } = this.#text;
    const end = this.#switchEnd();
    if (bytes[end - 1] === CLOSE_BRACKET) return this.#pluginPidBefore(end);
    // The priority follows, so a pid that ends the line is truncated.
    return this.#numberAt(this.#lastEndOf(NEXT_PID, end), end, false);
  }

  nextTask(): string | undefined {
    const end = this.#switchEnd();
    if (end - this.#start > MAX_SWITCH_LENGTH) return undefined;
    return nextTaskIn(this.#text.chars.slice(this.#start, end));
  }

  /**
   * These too are looked for from the end. The kernel prints `pid=8 prio=120 target_cpu=003`, and the
   * plugins print `name:8 [120] CPU:003`. Older ones have `success=1` before the CPU.
   */
  wokenTask(): WokenTask | undefined {
    const end = this.#end;
    const kernelAt = this.#lastEndOf(TARGET_CPU, end);
    const pluginAt = this.#lastEndOf(PLUGIN_CPU, end, Math.max(this.#start, kernelAt));
    const cpuAt = Math.max(kernelAt, pluginAt);
    const isWhole = !this.unterminated || end - cpuAt >= TARGET_CPU_DIGITS;
    const targetCpu = this.#numberAt(cpuAt, end, isWhole);
    if (targetCpu === undefined) return undefined;
    const pid =
      pluginAt < 0
        ? this.#numberAt(this.#lastEndOf(PID, cpuAt), end, false)
        : this.#pluginPidBefore(cpuAt);
    return pid === undefined ? undefined : { pid, targetCpu };
  }

  /** Whether all that follows the tracepoint's name starts with `prefix`. */
  startsWith(prefix: string): boolean {
    return holdsAt(this.#text.bytes, this.#start, prefix);
  }

  mayBeTruncated(key: string): boolean {
    if (!this.unterminated) return false;
    const start = this.#valueAt(key);
    return start >= 0 && find(this.#text, SPACE, start, this.#end) === this.#end;
  }

  /** Where the fields of `sched_switch` end. */
  #switchEnd(): number {
    const start = this.#start;
    let end = this.#end;
    if (this.#isPerf && !this.#endsWithPriority()) end = this.#endAfter(start);
    while (end > start && this.#text.bytes[end - 1] === SPACE) end--;
    return end;
  }

  /** Where the last `word` between `start` and `end` ends, or -1. */
  #lastEndOf(word: string, end: number, start = this.#start): number {
    const { bytes } = this.#text;
    for (let at = end - word.length; at >= start; at--) {
      if (holdsAt(bytes, at, word)) return at + word.length;
    }
    return -1;
  }

  /** The number at `at`, which is -1 for none. Only if `mayBeLast` can it reach `end`. */
  #numberAt(at: number, end: number, mayBeLast: boolean): number | undefined {
    if (at < 0) return undefined;
    const { bytes } = this.#text;
    const valueEnd = digitsEnd(bytes, at, end);
    const isWhole = bytes[valueEnd] === SPACE || (mayBeLast && valueEnd === end);
    if (valueEnd > at && isWhole) return valueOf(bytes, at, valueEnd);
    const value = this.#otherNumberAt(at);
    return value === undefined ? undefined : Number(value);
  }

  /** The pid of the last `name:8 [120]` before `end`. */
  #pluginPidBefore(end: number): number | undefined {
    const { bytes } = this.#text;
    const start = this.#start;
    while (end > start && bytes[end] !== OPEN_BRACKET) end--;
    const at = digitsStart(bytes, start, end - 1);
    return at < end - 1 && bytes[at - 1] === COLON ? valueOf(bytes, at, end - 1) : undefined;
  }

  /** Where the fields end, which in perf's text can be before the end of the line. */
  #endAfter(start: number): number {
    if (!this.#isPerf || this.#end - start < ADDRESS_WIDTH) return this.#end;
    return start + withoutPerfSuffix(this.#text.chars.slice(start, this.#end)).length;
  }

  /** Whether the line ends in `=120`, and so has nothing after its fields. */
  #endsWithPriority(): boolean {
    const { bytes } = this.#text;
    return bytes[digitsStart(bytes, this.#start, this.#end) - 1] === EQUALS;
  }

  /** The hexadecimal form is read, since the decimal one is signed whatever the field's type. */
  #otherNumberAt(start: number): bigint | undefined {
    if (start < 0) return undefined;
    const end = Math.min(this.#end, start + MAX_NUMBER_LENGTH);
    const match = OTHER_NUMBER.exec(this.#text.chars.slice(start, end));
    const mayBeTruncated = match?.[2] === '' && this.unterminated;
    return match && !mayBeTruncated ? BigInt(match[1] ?? match[3]!) : undefined;
  }

  /** Where the field's value starts if it is all digits, or -1. `#resumeAt` is left at its end. */
  #digitsAt(key: string): number {
    const start = this.#valueAt(key);
    if (start < 0) return -1;
    const { bytes } = this.#text;
    const end = (this.#resumeAt = digitsEnd(bytes, start, this.#end));
    return end > start && (end === this.#end || bytes[end] === SPACE) ? start : -1;
  }

  /** Where the field's value starts, or -1. */
  #valueAt(key: string): number {
    const at = this.#search(key, this.#resumeAt);
    return at >= 0 || this.#resumeAt === this.#start ? at : this.#search(key, this.#start);
  }

  #search(key: string, from: number): number {
    const { bytes } = this.#text;
    const span = key.length + 1;
    for (let at = from, last = this.#end - span; at < last; at++) {
      if (bytes[at] === SPACE && bytes[at + span] === EQUALS && holdsAt(bytes, at + 1, key)) {
        return at + span + 1;
      }
    }
    return -1;
  }
}

function holdsAt(bytes: Uint8Array, at: number, word: string): boolean {
  for (let i = 0; i < word.length; i++) if (bytes[at + i] !== word.charCodeAt(i)) return false;
  return true;
}
