/** The schemas of what the service answers about batches, hosts and the fleet. */
import { z } from 'zod';
import { type DataQuality, EVENT_KINDS, SLEEP_SOURCES, WARNING_CODES } from '../model/answers.ts';
import { MODELS } from '../model/predictors/registry.ts';
import { TIMER_MODEL_SOURCES } from '../model/settings.ts';
import { eachOf, taskWakeups, time, timeBucket, wakeups, wakeupSource } from './host-answers.ts';
import { PROBLEMS, type ProblemBody, type ProblemCode } from './problems.ts';
import { settingsFields, timerModel } from './requests.ts';

const batchCounts = z.object({
  accepted: z.int(),
  late: z.int().describe('Events older than the latest one of their CPU. They are left out.'),
  counts: z.record(z.string(), z.int()).describe('The accepted events by `type`.'),
});

export const receiptAnswer = z
  .object({
    host: z.string(),
    now: time.describe('The host clock after this batch.'),
    ...batchCounts.shape,
    lost: z.int().describe('Events that the sender reports as dropped: at least 1 for each gap.'),
    duplicate: z.boolean().describe('The `Idempotency-Key` was seen before: nothing was applied.'),
    original: batchCounts
      .optional()
      .describe("What the first delivery did, if this repeats the host's latest batch."),
    warnings: z.array(z.string()),
  })
  .meta({
    id: 'Receipt',
    description: 'The batch is stored.',
    examples: [
      {
        host: 'web-1',
        now: '5000021200',
        accepted: 3,
        late: 0,
        lost: 0,
        counts: { irq: 3 },
        duplicate: false,
        warnings: [],
      },
    ],
  });

export const traceReceiptAnswer = z
  .object({
    ...receiptAnswer.shape,
    format: z.string().meta({ description: 'What the text was read as.', examples: ['ftrace'] }),
    lines: z.int(),
    ignored: z.int().describe('Lines of events that wakecast does not use.'),
    unreadable: z.object({
      count: z.int(),
      lines: z
        .array(z.int())
        .describe('The first few line numbers, counted from 1 within this post.'),
    }),
    hasTaskNames: z
      .boolean()
      .describe('The text names its tasks. The names are read only with `tasks=true`.'),
  })
  .meta({ id: 'TraceReceipt', description: "The trace's events are stored." });

const labels = z.record(z.string(), z.string());

const silentForMs = z
  .number()
  .nullable()
  .describe('Wall time since its last batch arrived, or null if none has.');

const accuracy = eachOf(
  MODELS,
  z.object({ samples: z.number(), hitRate: z.number().nullable() }),
).meta({
  id: 'Accuracy',
  description: "Each model's running hit rate, from 0 to 1, on a sample of its own predictions.",
});

const observedShare = z
  .number()
  .nullable()
  .describe('Of its last minute, the share for which its CPUs were watched, from 0 to 1.');

export const quality = z
  .object({
    observedShare,
    gaps: z
      .int()
      .describe(
        'Spans since it booted in which a CPU, or the whole host, was not watched. Those of sampling are not counted.',
      ),
    lost: z.int().describe('Events since it booted that it reported as dropped.'),
    late: z.int().describe('Events since it booted that were left out as late.'),
    sleepsFrom: z
      .enum(SLEEP_SOURCES)
      .nullable()
      .describe(
        'Where its sleeps come from: `sleep` and `wake` events (cpu_idle), `switch` events ' +
          '(sched_switch), the stops of the tick, or only its interrupts. Null before any event.',
      ),
    lacks: z
      .array(z.object({ kind: z.enum(EVENT_KINDS), tracepoints: z.string(), cost: z.string() }))
      .describe('The kinds of event that it has never sent, and what each lack costs.'),
    warnings: z
      .array(z.object({ code: z.enum(WARNING_CODES), message: z.string() }))
      .describe('What is wrong at present. A warning goes once its cause has.'),
  })
  .meta({
    id: 'DataQuality',
    description: "How good a host's data is.",
  }) satisfies z.ZodType<DataQuality>;

const busy = {
  busyShare: z
    .number()
    .nullable()
    .describe(
      'Of the last few seconds, the share for which the CPUs were awake. Null if not known.',
    ),
  mostlyBusyCpus: z.int().describe('The CPUs that were awake for over half of that time.'),
};

const hostStatus = {
  host: z.string(),
  now: time.describe('The host clock.'),
  cpus: z.int(),
  silentForMs,
  stale: z.boolean().describe('It has been silent too long to count in the fleet forecast.'),
};

export const hostAnswer = z
  .object({
    ...hostStatus,
    ...settingsFields,
    timerModel: timerModel.describe('The model in use: the setting, or else the inferred one.'),
    timerModelFrom: z
      .enum(TIMER_MODEL_SOURCES)
      .describe('`default` means that it is not set, and that no event has shown it yet.'),
    labels,
    bootId: z.string().nullable(),
    effectiveHz: z
      .int()
      .nullable()
      .describe('The tick rate in use: the setting, or else the inferred one.'),
    irqs: z.int().describe('Distinct pairs of CPU and irq.'),
    pendingTimers: z.int(),
    accuracy,
    quality,
  })
  .meta({ id: 'Host', description: "A host's settings and size." });

const partial = z
  .boolean()
  .describe('Part of the store cannot be read, so hosts may be missing from this answer.');

export const hostsAnswer = z
  .object({
    hosts: z.array(
      z.object({
        ...hostStatus,
        labels,
        enabled: z.boolean(),
        unreachable: z
          .boolean()
          .describe('Its shard cannot be read, so this is what the replica last knew of it.'),
        wakeupsPerSecond: z.number().nullable().describe('From its latest summary, if any.'),
        ...busy,
        observedShare,
        warnings: z.array(z.enum(WARNING_CODES)).describe('The codes of its `quality.warnings`.'),
      }),
    ),
    total: z.int().describe('The hosts that match, on all pages.'),
    partial,
    nextCursor: z.string().nullable().describe('Null on the last page.'),
  })
  .meta({ id: 'Hosts', description: 'A page of hosts, in order of name.' });

const expectedWakeupsPerCpu = z.number().describe('`expectedWakeups` divided by `cpus`.');
const totals = { hosts: z.int(), cpus: z.int(), ...wakeups, expectedWakeupsPerCpu, ...busy };
const ranked = z.array(
  z.object({
    host: z.string(),
    cpus: z.int(),
    expectedWakeups: z.number(),
    expectedWakeupsPerCpu,
    ...busy,
  }),
);

export const fleetForecastAnswer = z
  .object({
    horizonMs: z.number(),
    ...totals,
    timeline: z.array(timeBucket).describe("Time counts from each host's own latest report."),
    groups: z
      .array(z.object({ value: z.string().nullable(), ...totals }))
      .describe(
        'By the value of the `groupBy` label, where null is "not set". Those with a `busyShare` ' +
          'over 0.5 come first, and then the noisiest.',
      ),
    noisiest: ranked,
    noisiestPerCpu: ranked.describe('By `expectedWakeupsPerCpu`, so that size does not decide.'),
    noisiestCpus: z
      .array(z.object({ host: z.string(), cpu: z.int(), expectedWakeups: z.number() }))
      .describe("The most woken single CPUs, from each host's 8 most woken."),
    quietest: ranked.describe(
      'The fewest wakeups first. Hosts with `mostlyBusyCpus` come after all others, by `busyShare`.',
    ),
    sources: z
      .array(wakeupSource.omit({ tasks: true }))
      .describe("Summed by name over each host's 16 largest."),
    tasks: z
      .array(taskWakeups.extend({ hosts: z.int().describe('The hosts that it is summed over.') }))
      .describe(
        "Summed by name over each host's 16 largest, and ranked by `ran` plus `caused`. Empty " +
          'unless hosts name their tasks.',
      ),
    accuracy,
    stale: z
      .array(z.object({ host: z.string(), silentForMs }))
      .describe('Hosts that have gone silent, which are not summed: the latest 1,000.'),
    staleHosts: z.int(),
    pendingHosts: z
      .int()
      .describe('Live hosts left out because they have no summary that is recent enough.'),
    unreachableHosts: z
      .int()
      .describe(
        'Hosts left out because their shard cannot be read. It counts only those that the replica has seen.',
      ),
    partial,
    truncatedHosts: z.int().describe('Hosts whose counts are partly extrapolated.'),
    summaryAgeMs: z
      .number()
      .describe('The longest time by which a summary in the sum lags its host.'),
    maxSummaryAgeMs: z.number().describe('The bound on `summaryAgeMs`.'),
  })
  .meta({ id: 'FleetForecast', description: 'The wakeups expected over all matching hosts.' });

export const probeAnswer = z
  .object({ status: z.literal('ok') })
  .meta({ id: 'Probe', description: 'The check passed.' });

export const problemAnswer = z
  .object({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    code: z.enum(Object.keys(PROBLEMS) as ProblemCode[]).describe('Stable: branch on this.'),
    detail: z.string().describe('What to change.'),
    errors: z
      .array(z.object({ pointer: z.string(), detail: z.string() }))
      .optional()
      .describe('The first 20 wrong fields, by JSON pointer.'),
  })
  .meta({
    id: 'Problem',
    description: 'An error, as RFC 9457 has it.',
  }) satisfies z.ZodType<ProblemBody>;

export type ReceiptAnswer = z.infer<typeof receiptAnswer>;
export type TraceReceiptAnswer = z.infer<typeof traceReceiptAnswer>;
export type HostAnswer = z.infer<typeof hostAnswer>;
export type HostsAnswer = z.infer<typeof hostsAnswer>;
export type FleetForecastAnswer = z.infer<typeof fleetForecastAnswer>;
