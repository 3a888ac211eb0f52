import type { BatchBody } from '../api/batch-schema.ts';
import { BINARY_BATCH_TYPE } from '../api/binary/format.ts';
import type * as fleet from '../api/fleet-answers.ts';
import type * as host from '../api/host-answers.ts';
import type { ReportAnswer } from '../api/report.ts';
import type { WhatIfAnswer } from '../api/what-if.ts';
import type { WhatIf } from '../model/forecast/what-if-types.ts';
import type { ModelName } from '../model/predictors/registry.ts';
import type { SettingsChange } from '../model/settings.ts';
import { checkedOptions } from '../model/options.ts';
import type { Time } from '../model/time.ts';
import { binaryBodyOf, gzipped } from './binary-body.ts';
import {
  checkedSendOptions,
  CLIENT_OPTIONS,
  jsonOf,
  SEND_EVENTS_OPTIONS,
  SEND_TRACE_OPTIONS,
} from './checks.ts';
import { hostPath, refusesBinary } from './protocol.ts';
import { ClientError } from './retry.ts';
import { requestWithRetries, type ClientOptions, type ServiceRequest } from './transport.ts';

/** `now` is nanoseconds, or `live`. Nothing is known of the `afterMs` that follow it. */
type QueryTime = { now?: string | bigint | number | Time; afterMs?: number };
type PredictionQuery = QueryTime & { model?: ModelName };
type ForecastQuery = QueryTime & { horizonMs?: number };
type NextEventQuery = PredictionQuery & ForecastQuery;
/** Each `label` is `key=value` or `key:value`. */
type FleetQuery = { horizonMs?: number; label?: string[]; groupBy?: string; top?: number };
type HostsQuery = { label?: string[]; limit?: number; cursor?: string };
/** With no key, the client generates one, so that its own retries never apply a batch twice. */
type SendOptions = { idempotencyKey?: string };

const JSON_TYPE = { 'content-type': 'application/json' };
const BINARY_TYPE = { 'content-type': BINARY_BATCH_TYPE, 'content-encoding': 'gzip' };

/** This avoids `crypto.randomUUID`, which browsers leave out of pages served over plain HTTP. */
function keyHeader({ idempotencyKey }: SendOptions): Record<string, string> {
  const random = () => crypto.getRandomValues(new Uint32Array(4)).join('-');
  return { 'idempotency-key': idempotencyKey ?? random() };
}

/** A typed client of the HTTP interface. Its methods reject with a `ClientError`. */
export class Client {
  readonly #options: ClientOptions;
  #sendsBinary = true;

  constructor(options: ClientOptions) {
    this.#options = checkedOptions(options, CLIENT_OPTIONS);
  }

  /** A batch of 100 events or more goes in binary, unless the service is too old for that. */
  async sendEvents(name: string, batch: BatchBody, options: SendOptions = {}) {
    const key = keyHeader(checkedSendOptions(options, SEND_EVENTS_OPTIONS));
    const post = (type: Record<string, string>, body: ServiceRequest['body']) =>
      this.#request<fleet.ReceiptAnswer>({
        method: 'POST',
        path: hostPath(name, '/events'),
        headers: { ...type, ...key },
        body,
      });
    const binary = this.#sendsBinary ? binaryBodyOf(batch) : undefined;
    if (!binary) return post(JSON_TYPE, JSON.stringify(batch));
    try {
      return await post(BINARY_TYPE, await gzipped(binary));
    } catch (error) {
      if (!(error instanceof ClientError)) throw error;
      // Binary events are sorted, so only the JSON's errors point at the caller's own rows.
      if (refusesBinary(error)) this.#sendsBinary = false;
      else if (!error.problem?.errors) throw error;
      return post(JSON_TYPE, JSON.stringify(batch));
    }
  }

  /**
   * `trace` is whole lines of trace text, or the bytes of a trace file, which may be binary or in an
   * archive. With `tasks`, the service reads and keeps the names of tasks.
   */
  async sendTrace(
    name: string,
    trace: string | Uint8Array<ArrayBuffer>,
    options: SendOptions & { bootId?: string; tasks?: boolean } = {},
  ) {
    options = checkedSendOptions(options, SEND_TRACE_OPTIONS);
    return this.#request<fleet.TraceReceiptAnswer>({
      method: 'POST',
      path: hostPath(name, '/trace'),
      query: { bootId: options.bootId, tasks: options.tasks === false ? undefined : options.tasks },
      headers: { 'content-type': 'application/octet-stream', ...keyHeader(options) },
      body: trace,
    });
  }

  /** The answer's `wakeup` is when the CPU next wakes, and by what. For a live host, give `now: 'live'`. */
  nextEvent(name: string, cpu: number, query: NextEventQuery = {}) {
    return this.#get<host.CpuNextEventAnswer>(hostPath(name, `/cpus/${cpu}/next-event`), query);
  }

  /** As `nextEvent`, for every CPU. */
  nextEvents(name: string, query: NextEventQuery = {}) {
    return this.#get<host.HostNextEventAnswer>(hostPath(name, '/next-event'), query);
  }

  cpu(name: string, cpu: number) {
    return this.#get<host.CpuAnswer>(hostPath(name, `/cpus/${cpu}`));
  }

  irqs(name: string, query: PredictionQuery = {}) {
    return this.#get<host.IrqsAnswer>(hostPath(name, '/irqs'), query);
  }

  forgetIrq(name: string, irq: number) {
    return this.#request<void>({ method: 'DELETE', path: hostPath(name, `/irqs/${irq}`) });
  }

  hierarchy(name: string) {
    return this.#get<host.HierarchyAnswer>(hostPath(name, '/hierarchy'));
  }

  recentWakeups(name: string) {
    return this.#get<host.RecentAnswer>(hostPath(name, '/wakeups'));
  }

  /** What woke the host's CPUs in about the last minute. */
  report(name: string) {
    return this.#get<ReportAnswer>(hostPath(name, '/report'));
  }

  forecast(name: string, query: ForecastQuery = {}) {
    return this.#get<host.ForecastAnswer>(hostPath(name, '/forecast'), query);
  }

  async whatIf(name: string, changes: WhatIf, query: ForecastQuery = {}) {
    return this.#request<WhatIfAnswer>({
      method: 'POST',
      path: hostPath(name, '/forecast'),
      query,
      headers: JSON_TYPE,
      body: jsonOf(changes),
    });
  }

  fleetForecast(query: FleetQuery = {}) {
    return this.#get<fleet.FleetForecastAnswer>('v1/fleet/forecast', query);
  }

  hosts(query: HostsQuery = {}) {
    return this.#get<fleet.HostsAnswer>('v1/hosts', query);
  }

  host(name: string) {
    return this.#get<fleet.HostAnswer>(hostPath(name));
  }

  async configureHost(name: string, settings: SettingsChange) {
    return this.#request<fleet.HostAnswer>({
      method: 'PUT',
      path: hostPath(name),
      headers: JSON_TYPE,
      body: jsonOf(settings),
    });
  }

  deleteHost(name: string) {
    return this.#request<void>({ method: 'DELETE', path: hostPath(name) });
  }

  health() {
    return this.#get<{ status: 'ok' }>('healthz');
  }

  #get<Answer>(path: string, query?: object): Promise<Answer> {
    return this.#request({ method: 'GET', path, query });
  }

  #request<Answer>(request: ServiceRequest): Promise<Answer> {
    return requestWithRetries(this.#options, request) as Promise<Answer>;
  }
}
