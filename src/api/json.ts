/** Parses request bodies as JSON, within bounds on the time and memory that parsing may take. */
import { HOST_LIMITS } from '../model/limits.ts';
import { type Sliced, atOnce } from '../model/sliced.ts';
import { REQUEST_LIMITS } from './limits.ts';
import { Problem } from './problems.ts';
import { invalidRequest, pointerTo } from './validate.ts';

/** Below this, even the worst text parses quickly, so its shape is checked only after a failure. */
const SMALL_TEXT_LENGTH = 512 * 1024;
/** Objects and arrays: one for each row of a full batch, and a few for the batch itself. */
const MAX_CONTAINERS = HOST_LIMITS.eventsPerBatch + 8;
/** Allows 8 fields for each row. The longest row, a timer's, has 7. */
const MAX_COMMAS = 8 * MAX_CONTAINERS;

/** The text of a JSON body. PowerShell saves files as UTF-16, and Notepad adds a byte-order mark. */
export function jsonText(body: Buffer): string {
  const [first, second] = body;
  if (first === 0xff && second === 0xfe) return new TextDecoder('utf-16le').decode(body);
  if (first === 0xfe && second === 0xff) return new TextDecoder('utf-16be').decode(body);
  return body.toString('utf8', first === 0xef && second === 0xbb ? 3 : 0);
}

export function tooManyEvents(): Problem {
  const detail = `A batch holds at most ${HOST_LIMITS.eventsPerBatch} events. Send smaller batches.`;
  return new Problem('limit_exceeded', detail);
}

/**
 * Refuses text that would take `JSON.parse` seconds and hundreds of megabytes: too many values, too
 * many different field names, or too deep a nesting. It does not check that the text is valid JSON.
 * Field names are told apart by a hash, so a collision can only make the count too low.
 */
export function checkShape(text: string): void {
  const fieldNames = new Set<number>();
  let depth = 0;
  let containers = 0;
  let commas = 0;
  let inString = false;
  let stringHash = 0;
  for (let i = 0; i < text.length; i++) {
    const char = text[i];
    if (inString) {
      if (char === '\\') i++;
      else if (char === '"') inString = false;
      stringHash = (stringHash * 31 + text.charCodeAt(i)) & 0x3fffffff;
    } else if (char === '"') {
      inString = true;
      stringHash = 0;
    } else if (char === ':') {
      if (fieldNames.add(stringHash).size <= REQUEST_LIMITS.fieldNames) continue;
      throw tooComplex(`has more than ${REQUEST_LIMITS.fieldNames} different field names`, i);
    } else if (char === ',') {
      if (++commas > MAX_COMMAS) throw tooManyEvents();
    } else if (char === '}' || char === ']') {
      depth--;
    } else if (char === '{' || char === '[') {
      if (++containers > MAX_CONTAINERS) throw tooManyEvents();
      if (++depth <= REQUEST_LIMITS.nesting) continue;
      throw tooComplex(`is nested more than ${REQUEST_LIMITS.nesting} deep`, i);
    }
  }
}

function tooComplex(how: string, position: number): Problem {
  return new Problem('limit_exceeded', `The JSON ${how}, at position ${position}.`);
}

function notJson(text: string, error: unknown): Problem {
  const start = text.slice(0, 1000).trimStart();
  if (start === '') return new Problem('invalid_json', 'The body is empty. Send a JSON object.');
  const hint = start.startsWith('{')
    ? 'Send one whole JSON object.'
    : 'Send a JSON object, or post a trace or a CSV to /v1/hosts/{host}/trace.';
  return new Problem('invalid_json', `${(error as Error).message}. ${hint}`);
}

export function* parseJson(text: string): Sliced<unknown> {
  if (text.length > SMALL_TEXT_LENGTH) {
    yield;
    checkShape(text);
    yield;
  }
  try {
    return JSON.parse(text) as unknown;
  } catch (error) {
    throw notJson(text, error);
  }
}

/** Parses a small body: settings or a what-if. An empty body counts as `{}`. */
export function parseDocument(body: Buffer): unknown {
  const text = jsonText(body);
  checkShape(text);
  const document = text.trim() === '' ? {} : atOnce(parseJson(text));
  refuseProtoKey(document, '');
  return document;
}

/** zod would silently drop a key named `__proto__`, such as a label's, so it is refused here. */
function refuseProtoKey(value: unknown, pointer: string): void {
  if (typeof value !== 'object' || value === null) return;
  if (Object.hasOwn(value, '__proto__')) {
    const detail = 'must not have the key __proto__';
    throw invalidRequest([{ pointer, detail, pastLimit: false }], 'body');
  }
  for (const [key, field] of Object.entries(value))
    refuseProtoKey(field, pointer + pointerTo([key]));
}
