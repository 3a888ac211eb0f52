/** The models alone, without HTTP, in nanoseconds of this process's CPU time. */
import type { IrqEvent } from '../src/model/events.ts';
import { forecast } from '../src/model/forecast/forecast.ts';
import { summariseForecast } from '../src/model/forecast/summary.ts';
import { Host } from '../src/model/host.ts';
import { CpuInterrupts } from '../src/model/interrupts/cpu-interrupts.ts';
import { nextEvent } from '../src/model/next-event.ts';
import type { IntervalEstimator } from '../src/model/predictors/predictor.ts';
import { MODELS, PREDICTORS } from '../src/model/predictors/registry.ts';
import { atOnce } from '../src/model/sliced.ts';
import { addNs } from '../src/model/time.ts';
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

function estimatorAlone(model: string, estimator: IntervalEstimator): void {
  const times = 2_000_000;
  const intervalsNs = range(1024).map((i) => 40_000 * (1 + (i % 4) ** 2) + i);
  let sum = 0;
  const learnNs = nsEach(times, () => () => {
    for (let i = 0; i < times; i++) estimator.learn(intervalsNs[i & 1023]!);
  });
  const bothNs = nsEach(times, () => () => {
    for (let i = 0; i < times; i++) {
      estimator.learn(intervalsNs[i & 1023]!);
      sum += estimator.waitNs(0) ?? 0;
    }
  });
  if (sum === 0) throw new Error(`The ${model} model predicted nothing`);
  report(`${model} model: learn an interrupt`, `${learnNs.toFixed(1)} ns`);
  report(`${model} model: predict one irq`, `${(bothNs - learnNs).toFixed(1)} ns`);
}

function summary(): void {
  const host = new Host();
  host.apply(recordedBatch('16cpu'));
  const ns = nsEach(20, () => () => range(20).forEach(() => atOnce(summariseForecast(host))));
  report('a summary for the fleet forecast, of 16cpu', `${(ns / 1e6).toFixed(1)} ms`);
}

/** Each query has a `now` of its own, so that no answer is a kept one. */
function oneCpuAgainstForecast(name: string): void {
  const host = new Host();
  host.apply(recordedBatch(name));
  const { cpus } = host.size;
  const now = (i: number) => addNs(host.clock, i);
  const wholeNs = nsEach(100, () => () => range(100).forEach((i) => forecast(host, now(i), 250)));
  const oneNs = nsEach(480, () => () => {
    range(480).forEach((i) => nextEvent(host, i % cpus, now(i), 'adaptive'));
  });
  const times = `${grouped(oneNs / 1000)} µs against ${grouped(wholeNs / 1000)} µs`;
  report(
    `a fresh next-event for a CPU of ${name}, against a forecast`,
    (oneNs / wholeNs).toFixed(2),
    times,
  );
}

export function models(): void {
  for (const model of MODELS) {
    const predictor = PREDICTORS[model];
    if (predictor.kind === 'incremental') estimatorAlone(model, predictor.newEstimator());
  }
  const many = eventsOf(500);
  const recordNs = nsEach(many.length, () => {
    const cpu = new CpuInterrupts();
    return () => many.forEach((event) => cpu.record(event));
  });
  report('a CPU records an interrupt, for all models', `${recordNs.toFixed(1)} ns`);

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
  for (const name of ['programs/kvm-web', 'programs/qemu-6.12-load', '48cpu-2node'])
    oneCpuAgainstForecast(name);
}
