/** The recordings of real programs in `recordings/programs/`, and what really happened in them. */
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { type HostEvent, inTimeOrder } from '../../src/model/events.ts';
import { forecast } from '../../src/model/forecast/forecast.ts';
import type { Host } from '../../src/model/host.ts';
import { NS_PER_MS, TIME_ZERO, nsBetween } from '../../src/model/time.ts';
import { packagePath } from '../../src/package.ts';
import { TraceReader } from '../../src/trace/reader.ts';

export const PROGRAMS = ['qemu-6.1-idle', 'qemu-6.1-load', 'qemu-6.12-idle', 'qemu-6.12-load'];

export function programText(name: string): string {
  return String(gunzipSync(readFileSync(packagePath(`recordings/programs/${name}.txt.gz`))));
}

export const eventsIn = (text: string) => inTimeOrder(new TraceReader().read(text).batch.events);

export const msOf = ({ ts }: HostEvent) => nsBetween(TIME_ZERO, ts) / NS_PER_MS;

export function between(events: readonly HostEvent[], fromMs: number, toMs: number): HostEvent[] {
  return events.filter((event) => msOf(event) >= fromMs && msOf(event) < toMs);
}

/** The wakeups a second that the events really hold. */
export function realRate(events: readonly HostEvent[]): number {
  const wakeups = events.filter(({ type }) => type === 'wake').length;
  return (1000 * wakeups) / (msOf(events.at(-1)!) - msOf(events[0]!));
}

/** The wakeups that are expected in the next second, on one CPU or on all. */
export function expectedRate(host: Host, cpu?: number): number {
  const answer = forecast(host, host.clock, 1000);
  return (answer.cpus.find((one) => one.cpu === cpu) ?? answer).expectedWakeups;
}

export const meanOf = (values: number[]) => values.reduce((a, b) => a + b) / values.length;

export function near(t, found: number, wanted: number, share: number, what = ''): void {
  const message = `${what} ${found.toFixed(2)} is within ${Math.round(1000 * share) / 10}% of ${wanted.toFixed(2)}`;
  t.ok(Math.abs(found - wanted) <= share * wanted, message.trim());
}
