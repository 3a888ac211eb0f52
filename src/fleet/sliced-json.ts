/**
 * `JSON.stringify` and `JSON.parse` for a host's saved state, in slices.
 *
 * That state is a few nested objects, and its size is in their lists. So both go through the objects
 * by themselves, and give the built-in functions some items of a list at a time. The whole is never
 * one string either, which would double a large host's use of the heap.
 */
import type { Sliced } from '../model/sliced.ts';
import { concatSliced } from './bytes.ts';

/** About a millisecond of work. */
const PART_LENGTH = 64 * 1024;

const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('"\\,[]{}');

/** For plain data, the same bytes as `Buffer.from(JSON.stringify(value))`. */
export function* stringifySliced(value: object): Sliced<Buffer> {
  const parts: Buffer[] = [];
  let text = '';
  for (const token of tokensOf(value)) {
    text += token;
    if (text.length < PART_LENGTH) continue;
    parts.push(Buffer.from(text));
    text = '';
    yield;
  }
  return yield* concatSliced([...parts, Buffer.from(text)]);
}

function* tokensOf(value: unknown): Generator<string> {
  let comma = '';
  if (Array.isArray(value)) {
    yield '[';
    for (const item of value) {
      yield comma + JSON.stringify(item ?? null);
      comma = ',';
    }
    yield ']';
  } else if (typeof value === 'object' && value !== null) {
    yield '{';
    for (const [key, field] of Object.entries(value)) {
      if (field === undefined) continue;
      yield `${comma}${JSON.stringify(key)}:`;
      yield* tokensOf(field);
      comma = ',';
    }
    yield '}';
  } else {
    yield JSON.stringify(value);
  }
}

/** For JSON with no space between its tokens, as `JSON.stringify` writes it. */
export function* parseSliced(json: Buffer): Sliced<unknown> {
  let at = 0;
  const textTo = (end: number) => json.toString('utf8', at, (at = end));

  function* parseValue(): Sliced<unknown> {
    if (json[at] === OPEN_LIST) {
      const items: unknown[] = [];
      do {
        at++;
        const part = textTo(endOfValues(json, at, PART_LENGTH));
        for (const item of JSON.parse(`[${part}]`) as unknown[]) items.push(item);
        yield;
      } while (json[at] === COMMA);
      at++;
      return items;
    }
    if (json[at] === OPEN_OBJECT && json[at + 1] !== CLOSE_OBJECT) {
      const fields: [string, unknown][] = [];
      do {
        const key = JSON.parse(textTo(endOfString(json, ++at))) as string;
        at++;
        fields.push([key, yield* parseValue()]);
      } while (json[at] === COMMA);
      at++;
      return Object.fromEntries(fields);
    }
    return JSON.parse(textTo(endOfValues(json, at, 0))) as unknown;
  }

  const value = yield* parseValue();
  if (at !== json.length) throw new SyntaxError(`The JSON is damaged, at byte ${at}.`);
  return value;
}

/** The first comma between values that is `minLength` or more from `start`, or the end of their list or object. */
function endOfValues(json: Buffer, start: number, minLength: number): number {
  let depth = 0;
  let at = start;
  for (; at < json.length; at++) {
    const byte = json[at];
    if (byte === QUOTE) at = endOfString(json, at) - 1;
    else if (byte === OPEN_LIST || byte === OPEN_OBJECT) depth++;
    else if ((byte === CLOSE_LIST || byte === CLOSE_OBJECT) && --depth < 0) break;
    else if (byte === COMMA && depth === 0 && at - start >= minLength) break;
  }
  return at;
}

/** The place after the closing quote. */
function endOfString(json: Buffer, start: number): number {
  let at = start + 1;
  while (at < json.length && json[at] !== QUOTE) at += json[at] === BACKSLASH ? 2 : 1;
  return at + 1;
}
