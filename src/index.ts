/** The package's exports. Each is kept for good, so the list is short. */
export { Host } from './model/host.ts';
export {
  forecast,
  hierarchy,
  nextEvent,
  nextEvents,
  parseBatch,
  report,
  whatIf,
} from './library.ts';
export { InputError, LimitError } from './model/limits.ts';
export { formatTime, parseTime } from './library.ts';
export type { Time } from './model/time.ts';
export type { Batch, HostEvent } from './model/events.ts';
export type { ModelName } from './model/predictors/registry.ts';
export type { IdleState } from './model/idle-states.ts';
export type { Report } from './model/report/report-types.ts';
export type { Settings, SettingsChange } from './model/settings.ts';
export type {
  Cause,
  DataQuality,
  Expected,
  Forecast,
  HierarchyView,
  NextEvent,
} from './model/answers.ts';
export type { WhatIf, WhatIfForecast } from './model/forecast/what-if-types.ts';

export { TraceReader, type TraceReading } from './trace/reader.ts';
export { readTraceFile, type TraceFileReading } from './trace/files/read-file.ts';
export { TraceError } from './trace/errors.ts';

export { Client } from './client/client.ts';
export { ClientError } from './client/retry.ts';
export type { ClientOptions } from './client/transport.ts';
export type { BatchBody, EventBody } from './api/batch-schema.ts';
export type { ProblemBody, ProblemCode } from './api/problems.ts';

export { buildCheckedApp as buildApp } from './http/checked-app.ts';
export type { AppOptions } from './http/app.ts';
