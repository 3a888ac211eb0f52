/** The paths, queries and small bodies that the routes take. */
import { z } from 'zod';
import { MODELS } from '../model/predictors/registry.ts';
import { DEFAULT_HORIZON_MS, HOST_LIMITS } from '../model/limits.ts';
import { ownCopy } from '../model/names.ts';
import { TIMER_MODELS, type SettingsChange } from '../model/settings.ts';
import { parseTime } from '../model/time.ts';
import { hostName, hz, identifier, irqNumber, name } from './fields.ts';
import { isLabelFilter } from './labels.ts';
import { REQUEST_LIMITS } from './limits.ts';

/** A number in a URL. `z.coerce` would also take an empty string, and hexadecimal. */
function inUrl<Schema extends z.ZodType>(schema: Schema) {
  const isDecimal = (text: unknown) => typeof text === 'string' && /^-?\d+(\.\d+)?$/.test(text);
  return z.preprocess((text) => (isDecimal(text) ? Number(text) : text), schema);
}

const switchInUrl = z.preprocess(
  (text) => (text === 'true' || text === 'false' ? text === 'true' : text),
  z.boolean('must be true or false'),
);

/** What is cut from a URL holds all of it in memory, so a value that the service keeps is copied. */
const host = hostName
  .overwrite(ownCopy)
  .meta({ description: "The host's name.", examples: ['web-1'] });

export const hostParams = z.object({ host });
export const cpuParams = z.object({ host, cpu: inUrl(z.int().min(0)).describe('A CPU number.') });
export const irqParams = z.object({ host, irq: inUrl(irqNumber).describe('An irq number.') });

export const batchHeaders = z.object({
  'idempotency-key': identifier
    .optional()
    .describe("A repeat of one of the host's last 64 keys applies nothing, so retries are safe."),
});

export const traceQuery = z.strictObject({
  bootId: identifier
    .overwrite(ownCopy)
    .optional()
    .describe("A change of it clears the host's timing state first."),
  tasks: switchInUrl.optional().describe('Reads and keeps the names of tasks, which are personal.'),
});

const now = z
  .string()
  .transform((text, context) => {
    const at = text === 'live' ? ('live' as const) : parseTime(text);
    if (at) return at;
    context.addIssue('must be "live", or whole nanoseconds from 0 to 2^64-1');
    return z.NEVER;
  })
  .optional()
  .describe(
    'The time for which to answer. It defaults to the host clock, and is never earlier. It says that nothing ' +
      'happened until then. `live` is the host clock, with the wall time since the last batch added to `afterMs`.',
  );

const afterMs = inUrl(z.number().min(0).max(HOST_LIMITS.afterMs))
  .prefault(0)
  .describe('Answers for this long after `now`, knowing nothing of the time between.');

const horizonMs = inUrl(z.number().positive().max(HOST_LIMITS.horizonMs))
  .prefault(DEFAULT_HORIZON_MS)
  .describe('How far ahead to look.');

const labelFilter = z
  .preprocess(
    (value) => (typeof value === 'string' ? [value] : value),
    z
      .array(z.string().refine(isLabelFilter, 'must be key=value or key:value'))
      .max(HOST_LIMITS.labels),
  )
  .optional()
  .describe(
    'Keeps the hosts with this label, given as `key=value` or `key:value`. May be repeated.',
  );

const listLength = inUrl(z.int().min(1).max(REQUEST_LIMITS.listLength));

export const noQuery = z.strictObject({});

export const predictionQuery = z.strictObject({
  now,
  afterMs,
  model: z.enum(MODELS).default('adaptive').describe('The model that predicts interrupts.'),
});

export const nextEventQuery = predictionQuery.extend({ horizonMs });

export const forecastQuery = z.strictObject({ now, afterMs, horizonMs });

export const fleetQuery = z.strictObject({
  horizonMs,
  label: labelFilter,
  groupBy: identifier.optional().describe('The label key to group hosts by.'),
  top: listLength
    .prefault(10)
    .describe('How many rows in each ranking of hosts, CPUs, sources and tasks.'),
});

export const hostsQuery = z.strictObject({
  label: labelFilter,
  limit: listLength.prefault(100).describe('The most hosts in the page.'),
  cursor: z
    .string()
    .regex(/^[\w-]+$/, 'must be the nextCursor of an earlier page')
    .optional()
    .describe('The `nextCursor` of the page before.'),
});

export const hostMetricsQuery = z.strictObject({
  label: labelFilter,
  limit: inUrl(z.int().min(1).max(REQUEST_LIMITS.scrapedHosts))
    .prefault(REQUEST_LIMITS.scrapedHosts)
    .describe('The most hosts to show: the first by name.'),
  tasks: switchInUrl
    .optional()
    .describe("Adds each host's 5 largest tasks, whose names are personal."),
});

const labelKey = identifier.regex(/^[^:]*$/, 'must hold no colon, which ends a key in a filter');

const labels = z.record(labelKey, name).superRefine((value, context) => {
  if (Object.keys(value).length <= HOST_LIMITS.labels) return;
  context.addIssue({ code: 'too_big', origin: 'array', maximum: HOST_LIMITS.labels });
});

export const timerModel = z
  .enum(TIMER_MODELS)
  .describe('`pull` is Linux 6.9 and later, `local` before it.');

const microseconds = z
  .number()
  .min(0)
  .max(2 ** 32);

const idleState = z
  .strictObject({
    name,
    targetResidencyUs: microseconds.describe('Its file `residency`.'),
    exitLatencyUs: microseconds.describe('Its file `latency`.'),
    disabled: z.boolean().optional().describe('Its file `disable`.'),
    cpus: z
      .string()
      .optional()
      .describe('A CPU list. Without it, the state is for each CPU that no other entry lists.'),
  })
  .describe('One folder of `/sys/devices/system/cpu/cpuN/cpuidle/`.');

export const settingsFields = {
  nodes: z
    .array(z.string())
    .min(1)
    .max(HOST_LIMITS.cpus)
    .nullable()
    .describe('One CPU list for each NUMA node. Null is one node of all the CPUs seen.'),
  hz: hz.nullable().describe("The tick rate. With null, it is inferred from the host's traces."),
  timerModel: timerModel
    .nullable()
    .describe('`pull` is Linux 6.9 and later, `local` before it. With null, it is inferred.'),
  unmovableIrqs: z
    .array(irqNumber)
    .max(HOST_LIMITS.irqsPerCpu)
    .describe(
      'The irqs whose affinity cannot be set, such as managed ones. Replaces the whole list.',
    ),
  idleStates: z
    .array(idleState)
    .max(HOST_LIMITS.idleStateEntries)
    .describe(
      "A state's index is its place among the entries with the same `cpus`. Replaces the whole list.",
    ),
  labels: labels.describe('Replaces all the labels.'),
  enabled: z.boolean().describe('While false, batches are refused with 409.'),
};

export const settingsBody = z
  .strictObject(settingsFields)
  .partial()
  .meta({
    id: 'Settings',
    description: 'A field that is left out keeps its value.',
    examples: [{ nodes: ['0-23', '24-47'], hz: 250, labels: { rack: 'a1' } }],
  }) satisfies z.ZodType<SettingsChange>;
