/** The model as the package exports it: with the defaults and the checks that the routes have. */
import type { BatchBody } from './api/batch-schema.ts';
import { Problem } from './api/problems.ts';
import { readBatch } from './api/read-batch.ts';
import type * as answers from './model/answers.ts';
import type { Batch } from './model/events.ts';
import { forecast as forecastAt } from './model/forecast/forecast.ts';
import { whatIf as whatIfAt } from './model/forecast/what-if.ts';
import type { WhatIf, WhatIfForecast } from './model/forecast/what-if-types.ts';
import type { Host } from './model/host.ts';
import { DEFAULT_HORIZON_MS, HOST_LIMITS, InputError, LimitError } from './model/limits.ts';
import { nextEvent as nextEventAt, nextEvents as nextEventsAt } from './model/next-event.ts';
import { DEFAULT_MODEL, MODELS, type ModelName } from './model/predictors/registry.ts';
import * as queries from './model/queries.ts';
import type { Report } from './model/report/report-types.ts';
import { reportOf } from './model/report/report.ts';
import { NS_PER_MS, addNs, laterOf, type Time } from './model/time.ts';

/**
 * `now` defaults to the host clock, is never earlier, and says that nothing happened until then.
 * The answer is for `afterMs` later, knowing nothing of the time between.
 */
type ForecastOptions = { now?: Time; afterMs?: number; horizonMs?: number };
type PredictionOptions = ForecastOptions & { model?: ModelName };

function timeOf({ clock }: Host, { now = clock, afterMs = 0 }: ForecastOptions) {
  if (!(typeof afterMs === 'number' && afterMs >= 0 && afterMs <= HOST_LIMITS.afterMs)) {
    throw new InputError('/afterMs', `afterMs must be a number from 0 to ${HOST_LIMITS.afterMs}.`);
  }
  const afterNs = Math.round(afterMs * NS_PER_MS);
  return { now: addNs(laterOf(clock, now), afterNs), afterNs };
}

function modelOf(options: PredictionOptions): ModelName {
  const model = options.model ?? DEFAULT_MODEL;
  if (MODELS.includes(model)) return model;
  throw new InputError('/model', `model must be one of: ${MODELS.join(', ')}.`);
}

function horizonOf({ horizonMs = DEFAULT_HORIZON_MS }: ForecastOptions): number {
  if (horizonMs > 0 && horizonMs <= HOST_LIMITS.horizonMs) return horizonMs;
  throw new InputError(
    '/horizonMs',
    `horizonMs must be above 0, and at most ${HOST_LIMITS.horizonMs}.`,
  );
}

/** Checks a batch as the `events` route takes it, and decodes it for `Host.apply`. */
export function parseBatch(body: BatchBody | string): Batch {
  try {
    return readBatch(Buffer.from(typeof body === 'string' ? body : JSON.stringify(body)));
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    if (error.code === 'limit_exceeded') throw new LimitError(error.message);
    throw new InputError(error.errors?.[0]?.pointer ?? '', error.message);
  }
}

export function nextEvent(
  host: Host,
  cpu: number,
  options: PredictionOptions = {},
): answers.NextEvent {
  const { now, afterNs } = timeOf(host, options);
  return nextEventAt(host, cpu, now, modelOf(options), horizonOf(options), afterNs);
}

export function nextEvents(host: Host, options: PredictionOptions = {}): answers.NextEvent[] {
  const { now, afterNs } = timeOf(host, options);
  return nextEventsAt(host, now, modelOf(options), horizonOf(options), afterNs);
}

export function hierarchy(host: Host): answers.HierarchyView {
  return queries.hierarchyView(host);
}

/** What woke the host's CPUs: in about the last minute, or in all that its `reportSpan` covers. */
export function report(host: Host): Report {
  return reportOf(host);
}

export function forecast(host: Host, options: ForecastOptions = {}): answers.Forecast {
  const { now, afterNs } = timeOf(host, options);
  return forecastAt(host, now, horizonOf(options), afterNs);
}

export function whatIf(host: Host, changes: WhatIf, options: ForecastOptions = {}): WhatIfForecast {
  const { now, afterNs } = timeOf(host, options);
  return whatIfAt(host, now, horizonOf(options), changes, afterNs);
}
