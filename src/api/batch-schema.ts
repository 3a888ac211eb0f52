/**
 * What a batch may hold. The schema documents the `events` route and words its errors. Valid input
 * never meets it: `decode-batch.ts` accepts exactly the same, faster.
 */
import { z } from 'zod';
import { HOST_LIMITS } from '../model/limits.ts';
import { nsBetween, TIME_MAX } from '../model/time.ts';
import { EVENT_TYPES } from './event-types.ts';
import { cpuNumber, hz, identifier, irqNumber, time, toTime } from './fields.ts';

type RowSchema = (typeof EVENT_TYPES)[keyof typeof EVENT_TYPES]['schema'];

/** Each schema once, though several types may share it. */
const rowSchemas = [...new Set(Object.values(EVENT_TYPES).map(({ schema }) => schema))];
const typeNames = Object.keys(EVENT_TYPES);
const TYPE_HINT = `must be ${typeNames.slice(0, -1).join(', ')} or ${typeNames.at(-1)}`;

export const eventSchema = z.discriminatedUnion('type', rowSchemas as [RowSchema, ...RowSchema[]], {
  error: ({ code }) => (code === 'invalid_union' ? TYPE_HINT : undefined),
});

/** The schema of one item of each column of `irqs`. */
export const compactColumns = {
  offsetNs: z.int().min(0, 'must not be negative: use the earliest time as the base'),
  cpu: cpuNumber,
  irq: irqNumber,
};

const compactSchema = z
  .strictObject({
    base: time,
    offsetNs: z.array(compactColumns.offsetNs).describe('Each time, as nanoseconds after `base`.'),
    cpu: z.array(compactColumns.cpu),
    irq: z.array(compactColumns.irq),
  })
  .superRefine((irqs, context) => {
    const { length } = irqs.offsetNs;
    for (const column of ['cpu', 'irq'] as const) {
      if (irqs[column].length === length) continue;
      const message = `has ${irqs[column].length} items, and must have as many as offsetNs (${length})`;
      context.addIssue({ code: 'custom', path: [column], message });
    }
    const roomNs = nsBetween(toTime(irqs.base) ?? TIME_MAX, TIME_MAX);
    const past = irqs.offsetNs.findIndex((offsetNs) => offsetNs > roomNs);
    if (past >= 0 && toTime(irqs.base)) {
      const message = 'takes the time past 2^64-1 when added to the base';
      context.addIssue({ code: 'custom', path: ['offsetNs', past], message });
    }
  })
  .meta({ id: 'CompactIrqs', description: 'Device interrupts as equally long columns.' });

export const batchSchema = z
  .strictObject({
    bootId: identifier.optional().describe("A change of it clears the host's timing state."),
    now: time.optional().describe('Advances the host clock, even if there are no events.'),
    hz: hz
      .optional()
      .describe("The tick rate that the sender found. The host's `hz` setting overrides it."),
    events: z.array(eventSchema).optional(),
    irqs: compactSchema.optional(),
  })
  .meta({
    id: 'Batch',
    description: `Up to ${HOST_LIMITS.eventsPerBatch} events in any order, applied whole or not at all.`,
    examples: [
      {
        events: [{ cpu: 0, irq: 42, ts: '5000010000', name: 'eth0' }],
        irqs: { base: '5000020000', offsetNs: [0, 1200], cpu: [0, 1], irq: [42, 43] },
      },
    ],
  });

/**
 * The names of the fields that take an integer either bare or as a decimal string: times and timer
 * ids. They are found by asking each schema, so a new event type needs no entry.
 */
export const QUOTABLE_FIELDS: ReadonlySet<string> = new Set(
  [batchSchema, compactSchema, ...rowSchemas]
    .flatMap(({ shape }) => Object.entries<z.ZodType>(shape))
    .filter(([, schema]) => schema.safeParse(1).success && schema.safeParse('1').success)
    .map(([field]) => field),
);

export type BatchBody = z.input<typeof batchSchema>;
export type EventBody = z.input<typeof eventSchema>;
