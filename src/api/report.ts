/** The schema of a host's report. It is held to the model's own type by `satisfies`. */
import { z } from 'zod';
import { FINDING_KINDS, REPORT_CAUSES, type Report } from '../model/report/report-types.ts';
import { quality } from './fleet-answers.ts';
import { eachOf, hostAndNow, taskWakeups, time } from './host-answers.ts';

const estimate = z.object({ mean: z.number(), standardError: z.number().nullable() }).meta({
  id: 'Estimate',
  description:
    "A mean over the whole report. Its standard error comes from how much the report's `windows` " +
    'differ, and is null where there are too few of those.',
});

const byCause = eachOf(REPORT_CAUSES, z.int()).describe(
  '`unknown` is a wakeup with no sign of its cause, where the events to show one are lacking.',
);

const origin = {
  cause: z.enum(REPORT_CAUSES),
  irq: z
    .int()
    .optional()
    .describe('For an `ipi`, the irq that sent it. For a `tick`, the irq that it followed.'),
  name: z.string().optional().describe("The irq's name, or the timer's function."),
  task: z
    .string()
    .optional()
    .describe('The task that armed the timer or sent the `ipi`, or that the `tick` followed.'),
};

const cutShort = z
  .int()
  .describe("The sleeps that it ended before their idle state's target residency.");

const state = z
  .object({
    state: z.int().describe('Its index, as `cpu_idle` gives it.'),
    name: z.string().optional(),
    targetResidencyUs: z.number().optional(),
    exitLatencyUs: z.number().optional(),
    entries: z.int(),
    timeNs: z.number(),
    judged: z.int().describe('The entries that were seen whole while `idleStates` listed it.'),
    tooDeep: z
      .int()
      .nullable()
      .describe('Of `judged`, those that ended before its target residency.'),
    tooShallow: z
      .int()
      .nullable()
      .describe(
        'Of `judged`, those that outlasted the target residency of a deeper enabled state.',
      ),
  })
  .meta({ id: 'IdleStateUse', description: 'The use of one idle state.' });

const cpu = z.object({
  cpu: z.int(),
  observedNs: z.number().describe('The time for which it was watched.'),
  wakeups: z.int(),
  perSecond: estimate,
  byCause,
  asleepNs: z
    .number()
    .nullable()
    .describe('Time offline counts as asleep. Null if its events do not show when it sleeps.'),
  asleepShare: estimate.nullable(),
  meanSleepNs: z.number().nullable(),
  longestSleepNs: z.number().nullable(),
  states: z.array(state),
  sources: z.array(z.object({ ...origin, wakeups: z.int() })).describe('Its 5 largest.'),
});

const source = z.object({
  ...origin,
  wakeups: z.int(),
  perSecond: estimate,
  cutShort,
  cpus: z
    .array(z.object({ cpu: z.int(), wakeups: z.int() }))
    .describe('The 8 CPUs that it woke most.'),
});

const task = taskWakeups.extend({
  ranPerSecond: estimate,
  causedPerSecond: estimate,
  ticksPerSecond: estimate,
  cutShort,
});

const finding = z.object({
  kind: z.enum(FINDING_KINDS),
  summary: z.string().describe('What was found.'),
  evidence: z.string().describe('The figures that show it.'),
  advice: z.string().describe('What to try.'),
  perSecond: z.number().optional().describe('The wakeups a second that it accounts for.'),
  cpu: z.int().optional(),
  irq: z.int().optional(),
  name: z.string().optional(),
  task: z.string().optional(),
});

export const reportAnswer = z
  .object({
    ...hostAndNow,
    from: time,
    to: time,
    observedNs: z.number().describe('The time for which a CPU was watched, on average.'),
    windows: z.int().describe('The number of spans of time that the standard errors rest on.'),
    counts: z.record(z.string(), z.int()).describe('The events by `type`, without `timerCancel`.'),
    wakeups: z.int(),
    perSecond: estimate,
    byCause,
    unnamed: z.int().describe('The wakeups whose source has no `irq`, `name` or `task`.'),
    asleepShare: estimate.nullable(),
    cpus: z.array(cpu),
    mostWoken: z.array(z.int()).describe('Up to 3 CPUs.'),
    busiest: z.array(z.int()).describe('Up to 3 CPUs: the least asleep.'),
    quietest: z
      .array(z.int())
      .describe('Up to 3 CPUs: the least woken of those that mostly sleep.'),
    sources: z.array(source).describe('The largest first. Each wakeup is in exactly one.'),
    tasks: z.array(task).describe('The largest first. Empty unless the events named tasks.'),
    sleeps: z
      .array(
        z.object({
          fromNs: z.number(),
          toNs: z.number().nullable(),
          sleeps: z.int(),
          timeNs: z.number(),
        }),
      )
      .describe('How long the sleeps lasted: a histogram.'),
    states: z.array(state),
    stateRates: z
      .array(z.object({ state: z.int(), entriesPerSecond: estimate, timeShare: estimate }))
      .describe('For each idle state that a CPU entered. `timeShare` is the mean over the CPUs.'),
    findings: z.array(finding).describe('The few that are most worth acting on, in that order.'),
    quality,
    warnings: z.array(z.string()).describe('What else limits this report.'),
  })
  .meta({
    id: 'Report',
    description: "What woke a host's CPUs in about the last minute.",
  }) satisfies z.ZodType<Report>;

export type ReportAnswer = z.infer<typeof reportAnswer>;
