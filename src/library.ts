/** The model as the package exports it: with the defaults and the checks that the routes have. */
import type { BatchBody } from './api/batch-schema.ts';
import { Problem } from './api/problems.ts';
import { readBatch } from './api/read-batch.ts';
import type * as answers from './model/answers.ts';
import type { Batch } from './model/events.ts';
import { forecast as forecastAt } from './model/forecast/forecast.ts';
import { whatIf as whatIfAt } from './model/forecast/what-if.ts';
import type { Host } from './model/host.ts';
import { DEFAULT_HORIZON_MS, HOST_LIMITS, InputError, LimitError } from './model/limits.ts';
import { DEFAULT_MODEL, MODELS, type ModelName } from './model/predictors/registry.ts';
import * as queries from './model/queries.ts';
import { laterOf, type Time } from './model/time.ts';

/** `now` defaults to the host clock, and is never earlier. */
type PredictionOptions = { now?: Time; model?: ModelName };
type ForecastOptions = { now?: Time; horizonMs?: number };

const nowOf = ({ clock }: Host, { now = clock }: { now?: Time }) => laterOf(clock, now);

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
  return queries.nextEvent(host, cpu, nowOf(host, options), modelOf(options));
}

export function nextEvents(host: Host, options: PredictionOptions = {}): answers.NextEvent[] {
  return queries.nextEvents(host, nowOf(host, options), modelOf(options));
}

export function hierarchy(host: Host): answers.HierarchyView {
  return queries.hierarchyView(host);
}

export function forecast(host: Host, options: ForecastOptions = {}): answers.Forecast {
  return forecastAt(host, nowOf(host, options), horizonOf(options));
}

export function whatIf(
  host: Host,
  changes: answers.WhatIf,
  options: ForecastOptions = {},
): answers.WhatIfForecast {
  return whatIfAt(host, nowOf(host, options), horizonOf(options), changes);
}
