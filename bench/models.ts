/** The models alone, without HTTP, in nanoseconds of this process's CPU time. */
import type { IrqEvent } from '../src/model/events.ts';
import { summariseForecast } from '../src/model/forecast/summary.ts';
import { Host } from '../src/model/host.ts';
import { CpuInterrupts } from '../src/model/irq/cpu-interrupts.ts';
import { KernelTimings } from '../src/model/irq/kernel-timings.ts';
import { grouped, median, range, report } from './measure.ts';
import { interrupts, recordedBatch } from './workload.ts';

const SECOND = interrupts({ events: 1000, cpus: 1 });

/** `prepare` is not timed. It returns the work, which does something `times` times. */
function nsEach(times: number, prepare: () => () => void): number {
  const rounds = range(9).map(() => {
    const work = prepare();
    const before = process.cpuUsage();
    work();
    const { user, system } = process.cpuUsage(before);
    return ((user + system) * 1000) / times;
  });
  return median(rounds);
}

function eventsOf(seconds: number): IrqEvent[] {
  return range(seconds).flatMap((s) =>
    SECOND.map(({ irq, offsetNs: ns }): IrqEvent => {
      return { type: 'irq', cpu: 0, ts: { s, ns }, irq, kind: 'device', name: undefined };
    }),
  );
}

function kernelAlone(): void {
  const times = 2_000_000;
  const gapsNs = range(1024).map((i) => 40_000 * (1 + (i % 4) ** 2) + i);
  const timings = new KernelTimings();
  let sum = 0;
  const learnNs = nsEach(times, () => () => {
    for (let i = 0; i < times; i++) timings.learn(gapsNs[i & 1023]!);
  });
  const bothNs = nsEach(times, () => () => {
    for (let i = 0; i < times; i++) {
      timings.learn(gapsNs[i & 1023]!);
      sum += timings.nextIntervalNs() ?? 0;
    }
  });
  if (sum === 0) throw new Error('The kernel model predicted nothing');
  report('kernel model: learn an interrupt', `${learnNs.toFixed(1)} ns`);
  report('kernel model: predict one irq', `${(bothNs - learnNs).toFixed(1)} ns`);
}

function summary(): void {
  const host = new Host();
  host.apply(recordedBatch('16cpu'));
  const ns = nsEach(20, () => () => range(20).forEach(() => summariseForecast(host)));
  report('a summary for the fleet forecast, of 16cpu', `${(ns / 1e6).toFixed(1)} ms`);
}

export function models(): void {
  kernelAlone();
  const many = eventsOf(500);
  const recordNs = nsEach(many.length, () => {
    const cpu = new CpuInterrupts();
    return () => many.forEach((event) => cpu.record(event));
  });
  report(
    'both models: learn an interrupt',
    `${recordNs.toFixed(1)} ns`,
    'with the running hit rate',
  );

  const [history, fresh] = [many.slice(0, 2000), many.slice(2000, 4000)];
  const answerNs = nsEach(fresh.length, () => {
    const cpu = new CpuInterrupts();
    for (const event of history) cpu.record(event);
    return () => {
      for (const event of fresh) {
        cpu.record(event);
        cpu.predict('adaptive', event.ts);
      }
    };
  });
  report('adaptive model: a fresh answer', `${grouped(answerNs)} ns`);
  summary();
}
