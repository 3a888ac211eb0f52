/** The body of an `events` request to a `Batch`, or a `Problem` that names the wrong fields. */
import type { Batch } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { batchSchema, compactColumns, eventSchema } from './batch-schema.ts';
import { decodeBatch, decodeEvent, isObject } from './decode-batch.ts';
import { checkShape, jsonText, parseJson, tooManyEvents } from './json.ts';
import { REQUEST_LIMITS } from './limits.ts';
import { findErrors, invalidRequest, type Finding } from './validate.ts';

/**
 * A bare integer that `JSON.parse` might round, in a field that also takes a string. This cannot
 * match inside a string, where the quote after the field's name would be escaped.
 */
const LONG_INTEGER = /("(?:ts|now|base|expires|nextGlobal|id)"\s*:\s*)([1-9]\d{15,})(?=\s*[,}])/g;
const SAMPLE_LENGTH = 256;

const lengthOf = (value: unknown): number => (Array.isArray(value) ? value.length : 0);

function parseBody(text: string): unknown {
  const body = parseJson(text);
  if (isObject(body)) {
    const compact = isObject(body.irqs) ? lengthOf(body.irqs.offsetNs) : 0;
    if (lengthOf(body.events) + compact > HOST_LIMITS.eventsPerBatch) throw tooManyEvents();
  }
  return body;
}

function findInItems(items: unknown[], find: (item: unknown, index: number) => Finding[]) {
  const findings: Finding[] = [];
  for (let i = 0; i < items.length && findings.length < REQUEST_LIMITS.errors; i++) {
    findings.push(...find(items[i], i));
  }
  return findings;
}

/** zod sees the long arrays an item at a time: given one whole, it would list every error in it. */
function findBatchErrors(body: unknown): Finding[] {
  if (!isObject(body)) return findErrors(batchSchema, body);
  const envelope = { ...body };
  const findings: Finding[] = [];
  if (Array.isArray(body.events)) {
    envelope.events = [];
    const findInRow = (row: unknown, i: number) =>
      decodeEvent(row) ? [] : findErrors(eventSchema, row, ['events', i]);
    findings.push(...findInItems(body.events, findInRow));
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
      findings.push(...wrong);
    }
  }
  return [...findErrors(batchSchema, envelope), ...findings];
}

export function readBatch(bytes: Buffer): Batch {
  const text = jsonText(bytes);
  // Looking for long integers costs a pass over the text, so most batches are tried without it.
  const looksShort = text.slice(0, SAMPLE_LENGTH).search(LONG_INTEGER) < 0;
  let body = looksShort ? parseBody(text) : undefined;
  let batch = decodeBatch(body);
  if (!batch && text.search(LONG_INTEGER) >= 0) {
    body = parseBody(text.replace(LONG_INTEGER, '$1"$2"'));
    batch = decodeBatch(body);
  }
  if (batch) return batch;
  body ??= parseBody(text);
  checkShape(text);
  throw invalidRequest(findBatchErrors(body), 'body');
}
