/** Short ways to write events and read answers. Times are milliseconds. */
import type { HostEvent, IrqKind, TimerKind } from '../../src/model/events.ts';
import { forecast } from '../../src/model/forecast/forecast.ts';
import { summariseForecast } from '../../src/model/forecast/summary.ts';
import { Host } from '../../src/model/host.ts';
import { nextEvents } from '../../src/model/next-event.ts';
import * as queries from '../../src/model/queries.ts';
import type { Settings } from '../../src/model/settings.ts';
import { atOnce } from '../../src/model/sliced.ts';
import { NS_PER_MS, TIME_ZERO, type Time, addNs } from '../../src/model/time.ts';

export const at = (ms: number): Time => addNs(TIME_ZERO, Math.round(ms * NS_PER_MS));
export const inMs = (expected: { inNs: number } | null) => expected && expected.inNs / NS_PER_MS;
export const range = (length: number) => Array.from({ length }, (_, i) => i);

const bare =
  (type: 'sleep' | 'wake' | 'active' | 'online' | 'offline' | 'lost') =>
  (ms: number, cpu: number): HostEvent => ({ type, cpu, ts: at(ms) });
export const sleep = bare('sleep');
export const wake = bare('wake');
export const active = bare('active');
export const online = bare('online');
export const offline = bare('offline');
export const lost = bare('lost');

function stated(ms?: number | null) {
  return ms === undefined ? {} : { nextGlobal: ms === null ? null : at(ms) };
}

export function idle(ms: number, cpu: number, nextGlobalMs?: number | null): HostEvent {
  return { type: 'idle', cpu, ts: at(ms), ...stated(nextGlobalMs) };
}

export function pull(ms: number, cpu: number, owner: number, nextMs?: number | null): HostEvent {
  return { type: 'pull', cpu, ts: at(ms), owner, ...stated(nextMs) };
}

export function irq(ms: number, cpu: number, irq: number, kind: IrqKind = 'device'): HostEvent {
  return { type: 'irq', cpu, ts: at(ms), irq, kind, name: `dev${irq}` };
}

export function ipi(ms: number, cpu: number): HostEvent {
  return { type: 'vector', cpu, ts: at(ms), kind: 'ipi', name: 'reschedule' };
}

/** A timer's id is `name`, or `name#anything`. */
export function timer(
  ms: number,
  cpu: number,
  kind: TimerKind,
  id: string,
  dueMs: number,
): HostEvent {
  return { type: 'timer', cpu, ts: at(ms), kind, id, name: id.split('#')[0], expires: at(dueMs) };
}

export function expire(ms: number, cpu: number, id: string): HostEvent {
  return { type: 'timerExpire', cpu, ts: at(ms), id };
}

export function cancel(ms: number, cpu: number, id: string): HostEvent {
  return { type: 'timerCancel', cpu, ts: at(ms), id };
}

/** The events of `count` rounds, the first of which begins one period after zero. */
export function every(periodMs: number, count: number, round: (ms: number) => HostEvent[]) {
  return range(count).flatMap((i) => round((i + 1) * periodMs));
}

export function hostWith(events: HostEvent[], settings: Partial<Settings> = {}): Host {
  const host = new Host();
  host.configure(settings);
  host.check({ events });
  host.apply({ events });
  return host;
}

export function reloaded(host: Host): Host {
  return Host.load(JSON.parse(JSON.stringify(host.save())));
}

export function allAnswers(host: Host, now = host.clock) {
  const next = nextEvents(host, now, 'adaptive');
  return {
    next,
    kernel: nextEvents(host, now, 'kernel'),
    variance: nextEvents(host, now, 'variance'),
    cpus: next.map(({ cpu }) => queries.cpuDetail(host, cpu)),
    irqs: atOnce(queries.irqDetails(host, now, 'adaptive')),
    hierarchy: queries.hierarchyView(host),
    recent: atOnce(queries.recentWakeups(host)),
    forecast: forecast(host, now, 250),
    summary: atOnce(summariseForecast(host)),
    accuracy: host.accuracy(),
    size: host.size,
  };
}
