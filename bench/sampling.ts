/** What each share of sampling costs in accuracy, on the recordings of real programs. It times nothing. */
import { forecast } from '../src/model/forecast/forecast.ts';
import { summariseForecast } from '../src/model/forecast/summary.ts';
import { wakeupsPerSecond } from '../src/fleet/overview/curves.ts';
import { Host } from '../src/model/host.ts';
import { briefReportOf } from '../src/model/report/report.ts';
import { atOnce } from '../src/model/sliced.ts';
import { sumOf } from '../src/model/statistics.ts';
import { NS_PER_MS, NS_PER_S, addNs } from '../src/model/time.ts';
import { statedBy } from '../src/score/hit-counts.ts';
import {
  type Outcome,
  type Prediction,
  type Truth,
  addPacked,
  emptyOutcome,
  figuresOf,
  outcomeOf,
  packOutcome,
} from '../src/score/wakeup-counts.ts';
import { HORIZON_MS } from '../src/score/wakeups.ts';
import { median, range, report } from './measure.ts';
import { LoopedRecording, programNames, windowsOf } from './sampled-host.ts';
import { seededRandom } from './workload.ts';

/** The agent's window is shorter where its period would pass 15 s, or where a host is very busy. */
const PLANS = [
  { share: 1, windowMs: 1000 },
  { share: 0.5, windowMs: 1000 },
  { share: 0.25, windowMs: 1000 },
  { share: 0.1, windowMs: 1000 },
  { share: 0.1, windowMs: 100 },
  { share: 0.02, windowMs: 300 },
];
/** For each recording. `HOSTS` sets another number. */
const HOSTS = Number(process.env.HOSTS ?? 8);
const READINGS = 20;
/** Before the readings, a host fills its report's span, and is watched for three time constants of its rates. */
const WARM_UP = { wallNs: 64 * NS_PER_S, observedNs: 12 * NS_PER_S };
/** The score by cause is not used. */
const NO_END = { wokeNs: null, interrupt: null, ownArmedNs: null, otherArmedNs: null };

interface HostRun {
  trueRate: number;
  /** Wakeups a second, at each reading. */
  forecast: number[];
  report: number[];
  /** Its `fresh` figures are of the two kinds of query. */
  atEnd: Outcome;
  live: Outcome;
}

export function sampling(): void {
  const recordings = programNames().map((name) => new LoopedRecording(name));
  const random = seededRandom(1);
  for (const plan of PLANS) {
    const runs = recordings.map((recording) =>
      range(HOSTS).map(() => runHost(recording, plan, random)),
    );
    console.log(`  a share of ${plan.share}, in windows of ${plan.windowMs} ms`);
    reportRates(runs, 'forecast');
    reportRates(runs, 'report');
    reportTiming(runs, 'atEnd', "at a window's end");
    reportTiming(runs, 'live', 'at a random time');
  }
}

function runHost(
  recording: LoopedRecording,
  { share, windowMs }: (typeof PLANS)[number],
  random: () => number,
): HostRun {
  const windowNs = windowMs * NS_PER_MS;
  const periodNs = windowNs / share;
  const warmUp = Math.ceil(Math.max(WARM_UP.wallNs / periodNs, WARM_UP.observedNs / windowNs));
  // About a second of observed time lies between two readings.
  const stride = Math.round(NS_PER_S / windowNs);
  const windows = windowsOf({ share, windowNs, count: 2 * (warmUp + stride * READINGS) }, random);
  const host = new Host();
  const trueRate = recording.perSecond(({ type }) => type === 'wake');
  const run: HostRun = {
    trueRate,
    forecast: [],
    report: [],
    atEnd: emptyOutcome(),
    live: emptyOutcome(),
  };
  let sent = 0;
  for (const reading of range(READINGS)) {
    const atNs = Math.round(windows[0]!.toNs + (warmUp + stride * reading + random()) * periodNs);
    for (let next; (next = windows[sent]) && next.toNs <= atNs; sent++)
      host.apply(share === 1 ? recording.batchOf(next) : recording.windowOf(next));
    const endNs = windows[sent - 1]!.toNs;
    run.forecast.push(wakeupsPerSecond(atOnce(summariseForecast(host)).byCause));
    run.report.push(atOnce(briefReportOf(host)).perSecond.mean);
    addPacked(run.atEnd, packOutcome(outcomeAt(host, recording, endNs, 0)));
    addPacked(run.live, packOutcome(outcomeAt(host, recording, atNs, atNs - endNs)));
  }
  return run;
}

/** Scores the next wakeup of each CPU that is asleep at `cutNs`, as `wakecast score` does. */
function outcomeAt(
  host: Host,
  recording: LoopedRecording,
  cutNs: number,
  afterNs: number,
): Outcome {
  const now = addNs(host.clock, afterNs);
  const prediction: Prediction = { wakeups: { model: 0, baseline: 0 }, cpus: new Map() };
  const truth: Truth = { cutNs, wakeups: 0, asleep: new Map() };
  for (const { cpu, next } of forecast(host, now, HORIZON_MS, afterNs).cpus) {
    const waitsNs = { model: next?.inNs ?? null, baseline: null, medianSleep: null };
    prediction.cpus.set(cpu, { waitsNs, stated: next && statedBy(next, now) });
    const leftNs = recording.sleepLeftNs(cpu, cutNs);
    if (leftNs === null) continue;
    truth.asleep.set(cpu, { waitNs: leftNs > HORIZON_MS * NS_PER_MS ? null : leftNs, end: NO_END });
  }
  return outcomeOf(prediction, null, truth);
}

/** `runs` are by recording. */
function reportRates(runs: HostRun[][], kind: 'forecast' | 'report'): void {
  const errorsOf = (hosts: HostRun[]) =>
    hosts.flatMap((run) => run[kind].map((rate) => rate / run.trueRate - 1));
  const all = runs.flat();
  const errors = errorsOf(all);
  const biases = runs.map((hosts) => meanOf(errorsOf(hosts)));
  const typicals = runs.map((hosts) => median(errorsOf(hosts).map(Math.abs)));
  const trueTotal = sumOf(all.map(({ trueRate }) => trueRate));
  const ofTotal = range(READINGS).map((i) =>
    Math.abs(sumOf(all.map((run) => run[kind][i]!)) / trueTotal - 1),
  );
  report(
    `  ${kind}: one host's median error`,
    percent(median(errors.map(Math.abs))),
    spread(typicals),
  );
  report(`  ${kind}: its bias`, percent(meanOf(errors)), spread(biases));
  report(
    `  ${kind}: median error of ${all.length} hosts' total`,
    percent(median(ofTotal)),
    `at most ${percent(Math.max(...ofTotal))}`,
  );
}

/** Each recording counts equally, however many CPUs it has. */
function reportTiming(runs: HostRun[][], kind: 'atEnd' | 'live', when: string): void {
  const figures = runs.map((hosts) => {
    const sum = emptyOutcome();
    for (const run of hosts) addPacked(sum, packOutcome(run[kind]));
    return figuresOf(sum.fresh, false);
  });
  const hits = figures.map(({ timing }) => timing.model!);
  const overstated = figures.map(({ answers }) => answers.overstated!);
  const coverage = figures.map(({ answers }) => answers.coverage!);
  report(`  next wakeup ${when}: hits`, percent(meanOf(hits)), spread(hits));
  report('    confidence less hits', percent(meanOf(overstated)), spread(overstated));
  report('    within the range', percent(meanOf(coverage)), spread(coverage));
}

const meanOf = (values: number[]) => sumOf(values) / values.length;
const percent = (share: number) => `${(100 * share).toFixed(1)}%`;
const spread = (shares: number[]) =>
  `by recording, ${percent(Math.min(...shares))} to ${percent(Math.max(...shares))}`;
