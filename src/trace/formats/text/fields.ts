import type { Time } from '../../../model/time.ts';
import { digitsEnd, low32Of, nsTimeOf, valueOf } from './digits.ts';
import type { RecordFields } from '../../record.ts';
import { find, type Text } from './text.ts';
import { wordAt } from './words.ts';

const SPACE = 32;
const EQUALS = 61;

/**
 * The fields of a printed record: ` key=value`, any number of times, each after a space. Nothing is
 * parsed until a handler asks for it, so the fields of an ignored record cost nothing.
 */
export class TextFields implements RecordFields {
  readonly unterminated: boolean;
  readonly #text: Text;
  readonly #start: number;
  readonly #end: number;
  /** Fields are mostly asked for in their order, so a search starts where the last value ended. */
  #resumeAt: number;

  constructor(text: Text, start: number, end: number, unterminated: boolean) {
    this.unterminated = unterminated;
    this.#text = text;
    this.#start = start;
    this.#end = end;
    this.#resumeAt = start;
  }

  number(key: string): number | undefined {
    const start = this.#digitsAt(key);
    return start < 0 ? undefined : valueOf(this.#text.bytes, start, this.#resumeAt);
  }

  time(key: string): Time | undefined {
    const start = this.#digitsAt(key);
    return start < 0 ? undefined : nsTimeOf(this.#text.bytes, start, this.#resumeAt);
  }

  jiffies(key: string): number | undefined {
    const start = this.#digitsAt(key);
    return start < 0 ? undefined : low32Of(this.#text.bytes, start, this.#resumeAt);
  }

  word(key: string): string | undefined {
    const start = this.#valueAt(key);
    if (start < 0) return undefined;
    this.#resumeAt = find(this.#text, SPACE, start, this.#end);
    return wordAt(this.#text, start, this.#resumeAt);
  }

  string(key?: string): string | undefined {
    const start = key === undefined ? this.#start : this.#valueAt(key);
    return start < 0 ? undefined : wordAt(this.#text, start, this.#end).trim();
  }

  mayBeTruncated(key: string): boolean {
    if (!this.unterminated) return false;
    const start = this.#valueAt(key);
    return start >= 0 && find(this.#text, SPACE, start, this.#end) === this.#end;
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
