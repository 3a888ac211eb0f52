/** The body of an `events` request to a `Batch`, or a `Problem` that names the wrong fields. */
import type { Batch } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { type Sliced, atOnce } from '../model/sliced.ts';
import { batchSchema, compactColumns, eventSchema, QUOTABLE_FIELDS } from './batch-schema.ts';
import { decodeBatchSliced, decodeEvent } from './decode-batch.ts';
import { isObject } from './fields.ts';
import { checkShape, jsonText, parseJson, tooManyEvents } from './json.ts';
import { REQUEST_LIMITS } from './limits.ts';
import { findErrors, invalidRequest, type FieldIssue } from './validate.ts';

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

function findInItems(items: unknown[], find: (item: unknown, index: number) => FieldIssue[]) {
  const issues: FieldIssue[] = [];
  for (let i = 0; i < items.length && issues.length < REQUEST_LIMITS.errors; i++) {
    issues.push(...find(items[i], i));
  }
  return issues;
}

/**
 * Finds the first errors in a batch. The long arrays go to zod an item at a time, because given a
 * whole array it would list every error in it. The rest of the body is checked without them.
 */
function findBatchErrors(body: unknown): FieldIssue[] {
  if (!isObject(body)) return findErrors(batchSchema, body);
  const envelope = { ...body };
  const issues: FieldIssue[] = [];
  if (Array.isArray(body.events)) {
    envelope.events = [];
    const findInRow = (row: unknown, i: number) =>
      decodeEvent(row) ? [] : findErrors(eventSchema, row, ['events', i]);
    issues.push(...findInItems(body.events, findInRow));
  }
  if (isObject(body.irqs)) {
    const irqs = (envelope.irqs = { ...body.irqs });
    for (const [column, schema] of Object.entries(compactColumns)) {
      const items = irqs[column];
      if (!Array.isArray(items)) continue;
      const wrong = findInItems(items, (item, i) =>
        schema.safeParse(item).success ? [] : findErrors(schema, item, ['irqs', column, i]),
      );
      if (wrong.length > 0) irqs[column] = items.map(() => 0);
      issues.push(...wrong);
    }
  }
  return [...findErrors(batchSchema, envelope), ...issues];
}

/**
 * Parses and decodes a body. If it has long integers, they are put in quotes first, so that they
 * keep every digit. Throws a `Problem` if the body is not a valid batch.
 */
export function readBatch(bytes: Buffer): Batch {
  return atOnce(readBatchSliced(bytes));
}

export function* readBatchSliced(bytes: Buffer): Sliced<Batch> {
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
  throw invalidRequest(findBatchErrors(body), 'body');
}
