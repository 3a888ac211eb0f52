/** The schemas of a what-if: its body and its answer. */
import { z } from 'zod';
import type { WhatIf, WhatIfForecast } from '../model/forecast/what-if-types.ts';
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
    offline: cpuList.describe('CPUs to take offline. Their irqs and timers move to others.'),
    busy: cpuList.describe('CPUs to hold busy, so that they never sleep.'),
    timerModel,
  })
  .partial()
  .meta({
    id: 'WhatIf',
    description: 'Changes to try on a copy of the host.',
    examples: [{ moveIrqs: [{ irq: 42, to: 0 }], offline: [3] }],
  }) satisfies z.ZodType<WhatIf>;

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
  })
  .meta({
    id: 'WhatIfForecast',
    description: 'The forecast without and with the changes.',
  }) satisfies z.ZodType<WhatIfForecast>;

export type WhatIfAnswer = z.infer<typeof whatIfAnswer>;
