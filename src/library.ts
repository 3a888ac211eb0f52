/** The model as the package exports it: with the defaults and the checks that the routes have. */
import type { BatchBody } from './api/batch-schema.ts';
import { isObject, isWhole, toTime } from './api/fields.ts';
import { Problem } from './api/problems.ts';
import { readBatch } from './api/read-batch.ts';
import { validate } from './api/validate.ts';
import { whatIfBody } from './api/what-if.ts';
import type * as answers from './model/answers.ts';
import type { Batch } from './model/events.ts';
import { forecast as forecastAt } from './model/forecast/forecast.ts';
import { whatIf as whatIfAt } from './model/forecast/what-if.ts';
import type { WhatIf, WhatIfForecast } from './model/forecast/what-if-types.ts';
import type { Host } from './model/host.ts';
import { DEFAULT_HORIZON_MS, HOST_LIMITS, InputError, LimitError } from './model/limits.ts';
import { nextEvent as nextEventAt, nextEvents as nextEventsAt } from './model/next-event.ts';
import {
  aNumber,
  aWholeNumber,
  checkedOptions,
  checkedValue,
  isRecord,
  oneOf,
  orNull,
  type Check,
} from './model/options.ts';
import { DEFAULT_MODEL, MODELS, type ModelName } from './model/predictors/registry.ts';
import * as queries from './model/queries.ts';
import type { Report } from './model/report/report-types.ts';
import { reportOf } from './model/report/report.ts';
import {
  NS_PER_MS,
  NS_PER_S,
  TIME_MAX,
  addNs,
  formatTime as formatExactTime,
  laterOf,
  parseTime as parseDecimal,
  type Time,
} from './model/time.ts';

/** Nanoseconds: as the routes take them, as a bigint, or as the model's own `{ s, ns }`. */
type TimeValue = Time | string | bigint | number;

/**
 * `now` defaults to the host clock, is never earlier, and says that nothing happened until then.
 * The answer is for `afterMs` later, knowing nothing of the time between.
 */
type ForecastOptions = { now?: TimeValue; afterMs?: number; horizonMs?: number };
type PredictionOptions = ForecastOptions & { model?: ModelName };

const A_TIME: Check = [
  (value) => timeIn(value) !== undefined,
  'whole nanoseconds from 0 to 2^64-1: a decimal string, a bigint, a safe integer or { s, ns }',
];

/** Every question takes all of these, so that one object can serve for several. */
const OPTIONS: Record<keyof PredictionOptions, Check> = {
  now: A_TIME,
  afterMs: aNumber(0, HOST_LIMITS.afterMs),
  horizonMs: [
    (value) => typeof value === 'number' && value > 0 && value <= HOST_LIMITS.horizonMs,
    `a number above 0, and at most ${HOST_LIMITS.horizonMs}`,
  ],
  model: orNull(oneOf(MODELS)),
};

function timeIn(value: unknown): Time | undefined {
  if (typeof value === 'bigint') return toTime(String(value));
  if (!isObject(value)) return toTime(value);
  const { s, ns } = value;
  if (!isWhole(s, TIME_MAX.s) || !isWhole(ns, NS_PER_S - 1)) return undefined;
  return toTime(formatExactTime({ s, ns }));
}

function checkedTime(name: string, value: unknown): Time {
  return timeIn(checkedValue(name, value, A_TIME))!;
}

/** What the options ask, with their defaults. Throws an `InputError` for one that is wrong. */
function questionOf({ clock }: Host, given: PredictionOptions) {
  const options = checkedOptions(given, OPTIONS);
  const { afterMs = 0, horizonMs = DEFAULT_HORIZON_MS } = options;
  const afterNs = Math.round(afterMs * NS_PER_MS);
  const now = addNs(laterOf(clock, timeIn(options.now) ?? clock), afterNs);
  return { now, afterNs, horizonMs, model: options.model ?? DEFAULT_MODEL };
}

/** Runs one of the routes' checks, and throws its `Problem` as the library's own error. */
function asLibraryError<Result>(check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    if (error.code === 'limit_exceeded') throw new LimitError(error.message);
    throw new InputError(error.errors?.[0]?.pointer ?? '', error.message);
  }
}

/** Undefined for text that is not decimal nanoseconds. Any other value must be a time. */
export function parseTime(
  text: string | bigint | number,
  start = 0,
  end?: number,
): Time | undefined {
  return typeof text === 'string' ? parseDecimal(text, start, end) : checkedTime('time', text);
}

export function formatTime(time: TimeValue): string {
  return formatExactTime(checkedTime('time', time));
}

/** Checks a batch as the `events` route takes it, and decodes it for `Host.apply`. */
export function parseBatch(body: BatchBody | string): Batch {
  const json = typeof body === 'string' ? body : JSON.stringify(body);
  return asLibraryError(() => readBatch(Buffer.from(json)));
}

export function nextEvent(
  host: Host,
  cpu: number,
  options: PredictionOptions = {},
): answers.NextEvent {
  const { now, afterNs, horizonMs, model } = questionOf(host, options);
  const number = checkedValue('cpu', cpu, aWholeNumber(0, Number.MAX_SAFE_INTEGER)) as number;
  return nextEventAt(host, number, now, model, horizonMs, afterNs);
}

export function nextEvents(host: Host, options: PredictionOptions = {}): answers.NextEvent[] {
  const { now, afterNs, horizonMs, model } = questionOf(host, options);
  return nextEventsAt(host, now, model, horizonMs, afterNs);
}

export function hierarchy(host: Host): answers.HierarchyView {
  return queries.hierarchyView(host);
}

/** What woke the host's CPUs: in about the last minute, or in all that its `reportSpan` covers. */
export function report(host: Host): Report {
  return reportOf(host);
}

export function forecast(host: Host, options: ForecastOptions = {}): answers.Forecast {
  const { now, afterNs, horizonMs } = questionOf(host, options);
  return forecastAt(host, now, horizonMs, afterNs);
}

export function whatIf(host: Host, changes: WhatIf, options: ForecastOptions = {}): WhatIfForecast {
  const { now, afterNs, horizonMs } = questionOf(host, options);
  const checked = asLibraryError(() => validate(whatIfBody, knownChanges(changes), 'body'));
  return whatIfAt(host, now, horizonMs, checked, afterNs);
}

/** Without the keys that a program keeps there for itself, which a route would refuse. */
function knownChanges(changes: WhatIf): unknown {
  if (!isRecord(changes)) return changes;
  const { offline, busy, timerModel, moveIrqs } = changes as WhatIf;
  const moves = Array.isArray(moveIrqs) && moveIrqs.every(isRecord);
  return {
    offline,
    busy,
    timerModel,
    moveIrqs: moves
      ? (changes as WhatIf).moveIrqs!.map(({ irq, to, from }) => ({ irq, to, from }))
      : moveIrqs,
  };
}
