/** Words the refusal of a batch that the fast decoder has turned down. */
import { batchSchema, compactColumns, eventSchema } from './batch-schema.ts';
import { decodeEvent } from './decode-batch.ts';
import { isObject } from './fields.ts';
import { REQUEST_LIMITS } from './limits.ts';
import type { Problem } from './problems.ts';
import { findErrors, invalidRequest, type FieldIssue } from './validate.ts';

/** `body` is parsed JSON. */
export function invalidBatch(body: unknown): Problem {
  return invalidRequest(findBatchErrors(body), 'body');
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
