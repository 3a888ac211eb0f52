/**
 * The questions that can be asked of one host. Each has a name and takes plain data, so that it can be
 * sent to the thread that the host is on.
 */
/* eslint-disable require-yield -- the quick ones never pause */
import type { HostAnswer } from '../../api/fleet-answers.ts';
import { Problem } from '../../api/problems.ts';
import { forecastSliced } from '../../model/forecast/forecast.ts';
import { summariseBusy, summariseForecast } from '../../model/forecast/summary.ts';
import { whatIfSliced } from '../../model/forecast/what-if.ts';
import type { WhatIf } from '../../model/forecast/what-if-types.ts';
import type { Cpu } from '../../model/host-state.ts';
import type { Host } from '../../model/host.ts';
import { nextEventsSliced } from '../../model/next-event.ts';
import type { ModelName } from '../../model/predictors/registry.ts';
import { cpuDetail, hierarchyView, irqDetails, recentWakeups } from '../../model/queries.ts';
import { briefReportOf, reportSliced } from '../../model/report/report.ts';
import type { Sliced } from '../../model/sliced.ts';
import { addNs, formatTime, laterOf, NS_PER_MS, type Time } from '../../model/time.ts';
import { silenceOf, type HostSummary } from '../directory.ts';
import { measuredOf } from '../overview/measured.ts';
import type { HostRecord } from './host-record.ts';

/** What the service knows of a request, and the host does not. */
export interface RequestContext {
  /** The host's name. */
  name: string;
  /** Wall time of arrival. */
  atMs: number;
  staleMs: number;
}

/** `now` is never before the host clock. Nothing is known of the `afterMs` that are added to it. */
interface AskedTime {
  now?: Time | 'live' | undefined;
  afterMs?: number;
}

/** A host, and the time for which it is asked. */
interface HostAt {
  host: Host;
  now: Time;
  afterNs: number;
}

type Horizon = { horizonMs: number };
type Model = { model: ModelName };

const QUERIES = {
  *nextEvent(
    { host, now, afterNs }: HostAt,
    { cpu, model, horizonMs }: Horizon & Model & { cpu: number },
  ) {
    const query = { now, model, horizonMs, afterNs };
    const [next] = yield* nextEventsSliced(host.state, query, [knownCpu(host, cpu)]);
    return Object.assign({ afterMs: afterNs / NS_PER_MS, horizonMs, model }, next!);
  },
  *nextEvents({ host: { state }, now, afterNs }: HostAt, { model, horizonMs }: Horizon & Model) {
    const cpus = yield* nextEventsSliced(
      state,
      { now, model, horizonMs, afterNs },
      state.allCpus(),
    );
    return { afterMs: afterNs / NS_PER_MS, horizonMs, model, cpus };
  },
  *cpu({ host }: HostAt, { cpu }: { cpu: number }) {
    return cpuDetail(host, knownCpu(host, cpu).cpu);
  },
  *irqs({ host, now, afterNs }: HostAt, { model }: Model) {
    return { model, irqs: yield* irqDetails(host, now, model, afterNs) };
  },
  *hierarchy({ host }: HostAt) {
    return hierarchyView(host);
  },
  wakeups: ({ host }: HostAt) => recentWakeups(host),
  report: ({ host }: HostAt) => reportSliced(host),
  forecast: ({ host, now, afterNs }: HostAt, { horizonMs }: Horizon) =>
    forecastSliced(host, now, horizonMs, afterNs),
  *whatIf({ host, now, afterNs }: HostAt, { horizonMs, changes }: Horizon & { changes: WhatIf }) {
    return { horizonMs, ...(yield* whatIfSliced(host, now, horizonMs, changes, afterNs)) };
  },
};

export type QueryName = keyof typeof QUERIES;

export type QueryOf<Name extends QueryName> = AskedTime &
  ((typeof QUERIES)[Name] extends (at: HostAt, query: infer Query) => unknown ? Query : never);

export type AnswerOf<Name extends QueryName> = { host: string; now: string } & (ReturnType<
  (typeof QUERIES)[Name]
> extends Sliced<infer Answer>
  ? Answer
  : never);

/** Answers at the time that was asked for, and says which time that was. */
export function* answerQuery(
  { host, reportedAtMs }: HostRecord,
  { name, atMs, staleMs }: RequestContext,
  queryName: QueryName,
  query: AskedTime,
): Sliced<object> {
  const silentForMs = query.now === 'live' ? silenceOf(reportedAtMs, atMs, staleMs).silentForMs : 0;
  const afterNs = Math.round(((query.afterMs ?? 0) + (silentForMs ?? 0)) * NS_PER_MS);
  const known = query.now && query.now !== 'live' ? laterOf(host.clock, query.now) : host.clock;
  const now = afterNs === 0 ? known : addNs(known, afterNs);
  // `QueryOf` has matched the query to its name.
  const answer = yield* QUERIES[queryName]({ host, now, afterNs }, query as never);
  return Object.assign({ host: name, now: formatTime(now) }, answer);
}

export function describeHost(
  { host, reportedAtMs }: HostRecord,
  { name, atMs, staleMs }: RequestContext,
): HostAnswer {
  const { cpus, irqs, timers } = host.size;
  return {
    host: name,
    ...host.settings,
    timerModel: host.timerModel,
    timerModelFrom: host.timerModelFrom,
    now: formatTime(host.clock),
    bootId: host.bootId,
    effectiveHz: host.hz,
    cpus,
    irqs,
    pendingTimers: timers,
    ...silenceOf(reportedAtMs, atMs, staleMs),
    accuracy: host.accuracy(),
    quality: host.quality(),
  };
}

export function* summaryOf({ host, lostAtMs }: HostRecord): Sliced<HostSummary> {
  const { observedShare, warnings, lost, gaps } = host.quality();
  return {
    forecast: yield* summariseForecast(host),
    busy: summariseBusy(host),
    accuracy: host.accuracy(),
    quality: { observedShare, warnings: warnings.map(({ code }) => code) },
    measured: measuredOf(yield* briefReportOf(host)),
    losses: { lost, gaps, lostAtMs: lostAtMs ?? null },
  };
}

function knownCpu({ state }: Host, cpu: number): Cpu {
  const known = state.cpus[cpu];
  if (known) return known;
  throw new Problem('unknown_cpu', `This host has reported no CPU ${cpu}. See its /next-event.`);
}
