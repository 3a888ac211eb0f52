/** The body of an `events` request to a `Batch`, or a `Problem` that names the wrong fields. */
import type { Batch } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { type Sliced, atOnce } from '../model/sliced.ts';
import { invalidBatch } from './batch-errors.ts';
import { QUOTABLE_FIELDS } from './batch-schema.ts';
import { isBinaryBatch } from './binary/format.ts';
import { readBinaryBatchSliced } from './binary/read.ts';
import { decodeBatchSliced } from './decode-batch.ts';
import { isObject } from './fields.ts';
import { checkShape, jsonText, parseJson, tooManyEvents } from './json.ts';

/**
 * A bare integer that `JSON.parse` might round, in a field that also takes a string. This cannot
 * match inside a string, where the quote after the field's name would be escaped.
 */
const LONG_INTEGER = new RegExp(
  String.raw`("(?:${[...QUOTABLE_FIELDS].join('|')})"\s*:\s*)([1-9]\d{15,})(?=\s*[,}])`,
  'g',
);
/** How much of the start of a body is searched for a long integer before the first parse. */
const SAMPLE_LENGTH = 256;

const lengthOf = (value: unknown): number => (Array.isArray(value) ? value.length : 0);

function* parseBody(text: string): Sliced<unknown> {
  const body = yield* parseJson(text);
  if (isObject(body)) {
    const compact = isObject(body.irqs) ? lengthOf(body.irqs.offsetNs) : 0;
    if (lengthOf(body.events) + compact > HOST_LIMITS.eventsPerBatch) throw tooManyEvents();
  }
  return body;
}

/**
 * Decodes a body, which is binary or JSON. Long integers in JSON are put in quotes first, so that they
 * keep every digit. Throws a `Problem` if the body is not a valid batch.
 */
export function readBatch(bytes: Buffer): Batch {
  return atOnce(readBatchSliced(bytes));
}

export function* readBatchSliced(bytes: Buffer): Sliced<Batch> {
  if (isBinaryBatch(bytes)) return yield* readBinaryBatchSliced(bytes);
  const text = jsonText(bytes);
  // Looking for long integers costs a pass over the text, so most batches are tried without it.
  const looksShort = text.slice(0, SAMPLE_LENGTH).search(LONG_INTEGER) < 0;
  let body = looksShort ? yield* parseBody(text) : undefined;
  let batch = yield* decodeBatchSliced(body);
  if (!batch && text.search(LONG_INTEGER) >= 0) {
    body = yield* parseBody(text.replace(LONG_INTEGER, '$1"$2"'));
    batch = yield* decodeBatchSliced(body);
  }
  if (batch) return batch;
  body ??= yield* parseBody(text);
  checkShape(text);
  throw invalidBatch(body);
}
