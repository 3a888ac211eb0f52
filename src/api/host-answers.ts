/** The schemas of what one host answers. Each is held to the model's own type by `satisfies`. */
import { z } from 'zod';
import type * as model from '../model/answers.ts';
import { CAUSES, CPU_STATES, PATTERN_KINDS } from '../model/answers.ts';
import { MODELS } from '../model/predictors/registry.ts';
import { IRQ_KINDS, TIMER_KINDS } from '../model/events.ts';

export const time = z.string().meta({
  id: 'Timestamp',
  description: "Decimal nanoseconds on the host's own clock.",
  examples: ['5001386000'],
});

const cause = z.enum(CAUSES).meta({
  id: 'Cause',
  description:
    "A numbered interrupt, one of the CPU's own timers, the global timers of idle " +
    'CPUs, the scheduler tick, or another CPU.',
});

/** An object with these keys, each of which holds a `value`. */
export function eachOf<Key extends string, Value extends z.ZodType>(
  keys: readonly Key[],
  value: Value,
) {
  return z.object(Object.fromEntries(keys.map((key) => [key, value])) as Record<Key, Value>);
}

const byCause = eachOf(CAUSES, z.number()).meta({
  id: 'ByCause',
  description: 'Expected wakeups of each cause.',
  examples: [{ irq: 12.5, timer: 9, pull: 4, tick: 13, ipi: 3 }],
});

/** The fields that every answer about a host begins with. */
export const hostAndNow = {
  host: z.string(),
  now: time.describe('The time for which the answer holds.'),
};
const modelName = z.enum(MODELS);
const cpuState = z.enum(CPU_STATES).describe('`idle` means that its tick is stopped.');
const busy = z.boolean().describe('It runs tasks without sleeping, so nothing wakes it.');
const origin = { irq: z.int().optional(), name: z.string().optional() };

const expected = z
  .object({
    cause,
    at: time,
    inNs: z.number().describe('From `now` to `at`.'),
    ...origin,
    earliest: time
      .optional()
      .describe('The real time falls from `earliest` to `latest` in 80% of cases.'),
    latest: time.optional(),
    confidence: z.number().optional().describe('The chance that it comes at about this time.'),
  })
  .meta({
    id: 'Expected',
    description: 'Something that is expected to happen on a CPU.',
    examples: [{ cause: 'irq', at: '5001386000', inNs: 1366000, irq: 42, name: 'eth0' }],
  }) satisfies z.ZodType<model.Expected>;

const afterMs = z.number().describe('Nothing is known of this much time before `now`.');

const cpuLoad = {
  chanceToSleepThrough: z
    .number()
    .describe('The chance that it is asleep from `now` to the horizon. 0 if it never sleeps.'),
  expectedInterrupts: z
    .number()
    .describe('Within the horizon, whether they wake it or not. Vectors count too.'),
  busyShare: z
    .number()
    .nullable()
    .describe('Of the last few seconds, the share for which it was awake. Null if unknown.'),
};

const nextEvent = z.object({
  cpu: z.int(),
  wakeup: expected
    .nullable()
    .describe(
      "The answer: the next wakeup from any cause, whatever `model` is. It is the forecast's " +
        '`cpus[].next`, and null if none is expected within the horizon.',
    ),
  ...cpuLoad,
  busy,
  irq: expected.nullable().describe('The next interrupt, as `model` predicts it.'),
  timer: expected.nullable().describe('The next timer wakeup.'),
  next: expected.nullable().describe('Whichever of `irq` and `timer` comes first.'),
}) satisfies z.ZodType<model.NextEvent>;

export const cpuNextEventAnswer = z
  .object({ ...hostAndNow, afterMs, horizonMs: z.number(), model: modelName, ...nextEvent.shape })
  .meta({ id: 'CpuNextEvent', description: 'Each event is null when none is expected.' });

export const hostNextEventAnswer = z
  .object({
    ...hostAndNow,
    afterMs,
    horizonMs: z.number(),
    model: modelName,
    cpus: z.array(nextEvent),
  })
  .meta({ id: 'HostNextEvent', description: 'The next event of every CPU.' });

export const cpuAnswer = z
  .object({
    ...hostAndNow,
    cpu: z.int(),
    state: cpuState,
    isolated: z.boolean().describe('It has left the timer hierarchy, but still runs.'),
    asleep: z.boolean(),
    busy,
    sleepKnown: z
      .boolean()
      .describe(
        'False until it reports a sleep or a wakeup, and after a gap. `asleep` is then a guess.',
      ),
    observedShare: z
      .number()
      .nullable()
      .describe("The share of the host's last minute for which it was watched."),
    gaps: z
      .array(z.object({ from: time, to: time }))
      .describe('The latest 16 spans for which it was not watched, oldest first.'),
    lastEventAt: time.nullable(),
    pendingTimers: z.int(),
    timers: z
      .array(
        z.object({ id: z.string(), kind: z.enum(TIMER_KINDS), name: origin.name, expires: time }),
      )
      .describe('The earliest 1,000 pending timers.'),
    interrupts: z
      .array(z.object({ irq: z.int(), ts: time, name: origin.name }))
      .describe('The last 32, oldest first.'),
  })
  .meta({ id: 'Cpu', description: 'The state of one CPU.' }) satisfies z.ZodType<model.CpuDetail>;

const irqDetail = z.object({
  cpu: z.int(),
  irq: z.int(),
  name: origin.name,
  kind: z.enum(IRQ_KINDS),
  movable: z
    .boolean()
    .describe("False for a timer's irq, an IPI, and one of the host's `unmovableIrqs`."),
  count: z.int(),
  ratePerSecond: z.number(),
  lastAt: time,
  pattern: z.object({
    kind: z.enum(PATTERN_KINDS),
    period: z.int().optional().describe('Interrupts in one cycle of the pattern.'),
    periodNs: z.number().optional().describe('How long one cycle takes.'),
  }),
  next: expected.nullable(),
}) satisfies z.ZodType<model.IrqDetail>;

export const irqsAnswer = z
  .object({ ...hostAndNow, model: modelName, irqs: z.array(irqDetail) })
  .meta({ id: 'Irqs', description: 'Each irq on each CPU that has taken it.' });

export const hierarchyAnswer = z
  .object({
    ...hostAndNow,
    levels: z.int(),
    groups: z.array(
      z.object({
        id: z.string().describe('`level:index`, counted in order of creation.'),
        level: z.int(),
        node: z.int().nullable().describe('Null on the levels that join NUMA nodes.'),
        parent: z.string().nullable(),
        cpus: z.array(z.int()).describe('Every CPU below the group.'),
        migratorCpu: z.int().nullable().describe('Null while the group is idle.'),
        nextExpiry: time.nullable().describe('The earliest global timer queued in it.'),
      }),
    ),
    cpus: z.array(
      z.object({
        cpu: z.int(),
        state: cpuState,
        nextGlobal: time.nullable().describe('The global timer that it queued on going idle.'),
        wakeup: time
          .nullable()
          .describe('When it must wake, if it is to run the global timers of idle CPUs.'),
      }),
    ),
  })
  .meta({
    id: 'Hierarchy',
    description: 'The timer pull hierarchy.',
  }) satisfies z.ZodType<model.HierarchyView>;

export const recentAnswer = z
  .object({
    ...hostAndNow,
    cpus: z.array(
      z.object({
        cpu: z.int(),
        wakeups: z.array(z.object({ cause, agoNs: z.number(), ...origin })),
      }),
    ),
  })
  .meta({
    id: 'RecentWakeups',
    description:
      "Each CPU's latest wakeups, oldest first. If the host reports no wakeups, its interrupts.",
  }) satisfies z.ZodType<model.RecentWakeups>;

export const wakeups = { expectedWakeups: z.number(), byCause };

export const timeBucket = z
  .object({ fromMs: z.number(), toMs: z.number(), ...wakeups })
  .meta({ id: 'TimeBucket', description: 'The wakeups of one part of the horizon.' });

export const taskWakeups = z.object({
  task: z.string().describe('Tasks of the same name count as one.'),
  ran: z.number().describe('The wakeups after which it was the first task to be switched in.'),
  caused: z
    .number()
    .describe('Those from a timer that it armed, or from its waking a task on a sleeping CPU.'),
  ticks: z
    .number()
    .describe('The ticks that woke a CPU because they were still running after it had run there.'),
}) satisfies z.ZodType<model.TaskWakeups>;

export const wakeupSource = z
  .object({
    cause,
    ...origin,
    expectedWakeups: z.number(),
    tasks: z
      .array(taskWakeups)
      .optional()
      .describe('The 5 tasks with the largest part in these, on a host that names its tasks.'),
  })
  .meta({ id: 'WakeupSource', description: 'An irq or a timer name, and the wakeups it causes.' });

export const forecast = z
  .object({
    now: hostAndNow.now,
    afterMs,
    horizonMs: z.number(),
    ...wakeups,
    cpus: z.array(
      z.object({
        cpu: z.int(),
        busy,
        ...cpuLoad,
        ...wakeups,
        next: expected.nullable().describe('Null if no wakeup is expected within the horizon.'),
        upcoming: z.array(expected).describe('The first few wakeups, in order.'),
      }),
    ),
    quiet: z
      .array(z.object({ group: z.string(), from: time, forNs: z.number() }))
      .describe("Each group's longest window with all its CPUs asleep."),
    timeline: z.array(timeBucket),
    sources: z.array(wakeupSource).describe('The largest first.'),
    tasks: z
      .array(taskWakeups)
      .optional()
      .describe(
        'The 16 tasks with the largest part in the expected wakeups, on a host that names its tasks.',
      ),
    truncated: z.boolean().describe('The work limit was reached before the horizon.'),
    simulatedMs: z.number().describe('Counts past this are extrapolated.'),
  })
  .meta({ id: 'Forecast' }) satisfies z.ZodType<model.Forecast>;

export const forecastAnswer = z
  .object({ host: hostAndNow.host, ...forecast.shape })
  .meta({ id: 'HostForecast', description: 'The wakeups expected within the horizon.' });

export type CpuNextEventAnswer = z.infer<typeof cpuNextEventAnswer>;
export type HostNextEventAnswer = z.infer<typeof hostNextEventAnswer>;
export type CpuAnswer = z.infer<typeof cpuAnswer>;
export type IrqsAnswer = z.infer<typeof irqsAnswer>;
export type HierarchyAnswer = z.infer<typeof hierarchyAnswer>;
export type RecentAnswer = z.infer<typeof recentAnswer>;
export type ForecastAnswer = z.infer<typeof forecastAnswer>;
