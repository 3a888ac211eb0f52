/** What a batch may hold. `decode-batch.ts` accepts exactly this, and is what runs on good input. */
import { z } from 'zod';
import { IRQ_KINDS, TIMER_KINDS, VECTOR_KINDS } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { nsBetween, TIME_MAX } from '../model/time.ts';
import { cpuNumber, hz, identifier, irqNumber, name, time, toTime } from './fields.ts';

function event<Shape extends z.ZodRawShape>(id: string, description: string, shape: Shape) {
  return z.strictObject({ ...shape, cpu: cpuNumber, ts: time }).meta({ id, description });
}

const timerId = z
  .union([identifier, z.int()], 'must be a string of 1 to 256 characters, or an integer')
  .describe('Identifies the timer on its host, such as its address.');

const nextGlobal = time
  .nullable()
  .optional()
  .describe('The first global timer, or null for none. If absent, derived from the known timers.');

export const eventSchema = z.discriminatedUnion(
  'type',
  [
    event('IrqEvent', 'A numbered interrupt. Its `kind` defaults to `device`.', {
      type: z.literal('irq').optional(),
      irq: irqNumber,
      name: name.optional(),
      kind: z.enum(IRQ_KINDS).optional(),
    }),
    event('VectorEvent', 'An interrupt with no irq number.', {
      type: z.literal('vector'),
      name,
      kind: z.enum(VECTOR_KINDS),
    }),
    event('SleepEvent', 'The CPU entered or left a sleep state. Each `wake` is one wakeup.', {
      type: z.enum(['sleep', 'wake']),
      state: z.int().optional(),
    }),
    event('TickEvent', 'The CPU stopped or restarted its tick.', {
      type: z.enum(['idle', 'active']),
      nextGlobal,
    }),
    event('TimerEvent', 'A timer was armed or re-armed on `cpu`.', {
      type: z.literal('timer'),
      id: timerId,
      expires: time,
      kind: z.enum(TIMER_KINDS),
      name: name.optional(),
    }),
    event('TimerEndEvent', 'A timer is gone. An unknown id is no error.', {
      type: z.enum(['timerCancel', 'timerExpire']),
      id: timerId,
      name: name.optional(),
    }),
    event('PullEvent', '`cpu` ran the due global timers of the idle CPU `owner`.', {
      type: z.literal('pull'),
      owner: cpuNumber,
      nextGlobal,
    }),
    event('HotplugEvent', 'The CPU came online or went offline.', {
      type: z.enum(['online', 'offline']),
    }),
    event('LostEvent', 'Events were dropped here: no interval is learned across the hole.', {
      type: z.literal('lost'),
      count: z.int().min(0).optional(),
    }),
  ],
  {
    error: ({ code }) =>
      code === 'invalid_union'
        ? 'must be irq, vector, sleep, wake, idle, active, timer, timerCancel, timerExpire, ' +
          'pull, online, offline or lost'
        : undefined,
  },
);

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
    bootId: identifier.optional().describe("A new one clears the host's timing state."),
    now: time.optional().describe('Moves the host clock when nothing happened.'),
    hz: hz.optional().describe("The tick rate as the sender found it. The host's setting wins."),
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

export type BatchBody = z.input<typeof batchSchema>;
export type EventBody = z.input<typeof eventSchema>;
