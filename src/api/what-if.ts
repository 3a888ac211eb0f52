/** The schemas of a what-if: its body and its answer. */
import { z } from 'zod';
import {
  WHAT_IF_WARNING_CODES,
  type WhatIf,
  type WhatIfForecast,
} from '../model/forecast/what-if-types.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { cpuNumber, irqNumber } from './fields.ts';
import { forecast, hostAndNow, wakeups } from './host-answers.ts';
import { timerModel } from './requests.ts';

const cpuList = z.array(cpuNumber).max(HOST_LIMITS.cpus);

export const whatIfBody = z
  .strictObject({
    moveIrqs: z
      .array(z.strictObject({ irq: irqNumber, to: cpuNumber, from: cpuNumber.optional() }))
      .max(HOST_LIMITS.irqsPerCpu)
      .describe('Moves each `irq` to CPU `to`: from every CPU, or only from `from`.'),
    offline: cpuList.describe(
      'CPUs to take offline. Their irqs, tasks and timers spread over the others.',
    ),
    busy: cpuList.describe('CPUs to hold busy, so that they never sleep.'),
    timerModel,
  })
  .partial()
  .meta({
    id: 'WhatIf',
    description: 'Changes to try on a copy of the host.',
    examples: [{ moveIrqs: [{ irq: 42, to: 0 }], offline: [3] }],
  }) satisfies z.ZodType<WhatIf>;

const countRange = { low: z.number(), high: z.number() };

export const whatIfAnswer = z
  .object({
    ...hostAndNow,
    horizonMs: z.number(),
    before: forecast,
    after: forecast,
    difference: z
      .object({
        ...wakeups,
        cpus: z.array(z.object({ cpu: z.int(), expectedWakeups: z.number() })),
        quiet: z.array(z.object({ group: z.string(), forNs: z.number() })),
      })
      .describe('`after` minus `before`.'),
    range: z
      .object({ ...countRange, cpus: z.array(z.object({ cpu: z.int(), ...countRange })) })
      .describe(
        'With the changes made, the real wakeups within the horizon fall from `low` to `high` in ' +
          'about 80% of cases: for the host, and for each CPU.',
      ),
    warnings: z
      .array(z.object({ code: z.enum(WHAT_IF_WARNING_CODES), message: z.string() }))
      .describe('Why the answer is a guess, or the change cannot be made.'),
  })
  .meta({
    id: 'WhatIfForecast',
    description: 'The forecast without and with the changes.',
  }) satisfies z.ZodType<WhatIfForecast>;

export type WhatIfAnswer = z.infer<typeof whatIfAnswer>;
