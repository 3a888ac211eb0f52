/**
 * Scores wakeup forecasts against a recording's own wakeups, beside simple baselines.
 *
 * The recording is cut every 50 ms, and each cut is predicted twice: fresh, from all the events
 * before it, and aged, from only those up to `afterMs` before it. One host serves for both, because
 * the aged prediction is made when the replay is that far from the cut, and is kept until then.
 */
import { type Batch, type HostEvent, inTimeOrder } from '../model/events.ts';
import { forecast } from '../model/forecast/forecast.ts';
import { Host } from '../model/host.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import type { TimerModel } from '../model/settings.ts';
import { NS_PER_MS, NS_PER_S, type Time, addNs, nsBetween } from '../model/time.ts';
import { isTickTimer } from '../model/timers/tick.ts';
import { statedBy } from './hit-counts.ts';
import { Steps } from './steps.ts';
import { KernelTimers, PastSleeps } from './wakeup-baselines.ts';
import { SleepEnds } from './wakeup-causes.ts';
import {
  type Outcome,
  type Prediction,
  type Truth,
  type WakeupFigures,
  figuresOf,
  outcomeOf,
} from './wakeup-counts.ts';

/** After this warm-up, a forecast of HORIZON_MS is made at every step of EVERY_NS. */
const WARM_UP_NS = 3 * NS_PER_S;
const EVERY_NS = 50 * NS_PER_MS;
export const HORIZON_MS = 250;
const HORIZON_NS = HORIZON_MS * NS_PER_MS;
/** A live host's answers are 150 to 1,000 ms old. */
export const DEFAULT_AFTER_MS = 500;
/** This bounds the aged predictions that wait for their cuts. */
export const MAX_AFTER_MS = 10_000;
/** The baseline's count assumes that the rate of this much watched time before it goes on. */
const TRAILING_NS = 2 * NS_PER_S;
/** No forecasts are made further than this into a stretch of the recording that has no events. */
const MAX_SILENCE_NS = 10 * NS_PER_S;

/** The fresh figures, with the aged ones inside. */
export interface WakeupScore extends WakeupFigures {
  /** In the whole recording. */
  wakeups: number;
  aged: WakeupFigures & { afterMs: number };
  /** The model's fresh timing, by what really woke the CPU. */
  byCause: Outcome['byCause'];
}

export interface WakeupScoreOptions {
  nodes?: string[] | null;
  /** Without it, the model infers one. */
  timerModel?: TimerModel;
  /** Hides the tick's own timer from the model, to show what it finds unaided. */
  withoutTick?: boolean;
  /** The age of the data for the aged figures, in whole milliseconds up to `MAX_AFTER_MS`. */
  afterMs?: number;
}

/** A cut whose horizon has not passed yet. */
interface OpenCut {
  fresh: Prediction;
  aged: Prediction | null;
  truth: Truth;
}

/** Times that are numbers count from the first event. */
export class WakeupScorer {
  readonly #host = new Host();
  readonly #withoutTick: boolean;
  readonly #afterNs: number;
  /** The baseline keeps its own timers, so that it stays the same `withoutTick`. */
  readonly #timers = new KernelTimers();
  readonly #sleeps = new PastSleeps();
  readonly #sleepEnds = new SleepEnds();
  /** By the time of the cut that each is for. */
  readonly #aged = new Map<number, Prediction>();
  #open: OpenCut[] = [];
  readonly #steps = new Steps(EVERY_NS, HORIZON_NS);
  /** For each CPU, the time of its latest event, where a gap of that CPU would begin. */
  readonly #lastSeenNs = new Map<number, number>();
  #start: Time | null = null;
  #nextCutNs = 0;
  /** When the next aged prediction is made, which is `afterNs` before some cut. */
  #nextAgedNs: number;
  #wakeups = 0;

  constructor(options: WakeupScoreOptions = {}) {
    const { nodes = null, timerModel, withoutTick = false, afterMs = DEFAULT_AFTER_MS } = options;
    this.#host.configure({ nodes, timerModel });
    this.#withoutTick = withoutTick;
    this.#afterNs = afterMs * NS_PER_MS;
    this.#nextAgedNs = cutFrom(this.#afterNs) - this.#afterNs;
  }

  /** The model that the forecasts ended with, and how it was chosen. */
  get timerModel(): Pick<Host, 'timerModel' | 'timerModelFrom'> {
    const { timerModel, timerModelFrom } = this.#host;
    return { timerModel, timerModelFrom };
  }

  add(batch: Batch): void {
    let unsent: HostEvent[] = [];
    const send = () => {
      const part = { ...batch, now: undefined, events: unsent };
      this.#host.check(part);
      this.#host.apply(part);
      unsent = [];
    };
    for (const event of inTimeOrder(batch.events)) {
      const atNs = nsBetween((this.#start ??= event.ts), event.ts);
      if (atNs > Math.min(this.#nextCutNs, this.#nextAgedNs)) {
        send();
        this.#predictUpTo(atNs);
      }
      // The host refuses a CPU past its limit, but only once the event is sent.
      if (event.cpu < HOST_LIMITS.cpus) this.#observe(event, atNs);
      if (!(this.#withoutTick && event.type === 'timer' && isTickTimer(event.name))) {
        unsent.push(event);
      }
    }
    send();
  }

  /**
   * Null if the recording has no wakeups to score. Forecasts that run past its end are left out,
   * and so are those that touch a gap of any CPU.
   */
  result(): WakeupScore | null {
    const { fresh, aged, byCause } = this.#steps.total();
    if (fresh.realWakeups === 0) return null;
    const { hasSeenAny } = this.#timers;
    return {
      wakeups: this.#wakeups,
      ...figuresOf(fresh, hasSeenAny),
      aged: { afterMs: this.#afterNs / NS_PER_MS, ...figuresOf(aged, hasSeenAny) },
      byCause,
    };
  }

  /** Makes the predictions that are due before an event at `atNs`, and closes the cuts that end. */
  #predictUpTo(atNs: number): void {
    const endNs = Math.min(atNs, this.#nextCutNs + MAX_SILENCE_NS);
    while (Math.min(this.#nextCutNs, this.#nextAgedNs) < endNs) {
      const dueNs = Math.min(this.#nextCutNs, this.#nextAgedNs);
      const isCut = dueNs === this.#nextCutNs;
      if (isCut) this.#steps.end(dueNs);
      if (dueNs === this.#nextAgedNs) {
        const aged = this.#predict(dueNs + this.#afterNs, this.#afterNs);
        if (aged) this.#aged.set(dueNs + this.#afterNs, aged);
        this.#nextAgedNs += EVERY_NS;
      }
      if (isCut) {
        this.#openCut(dueNs);
        this.#nextCutNs += EVERY_NS;
      }
    }
    if (endNs < atNs) {
      this.#nextCutNs = cutFrom(atNs);
      this.#nextAgedNs = cutFrom(atNs + this.#afterNs) - this.#afterNs;
      this.#aged.clear();
    }
    while (this.#open[0] && this.#open[0].truth.cutNs + HORIZON_NS < atNs) {
      const { fresh, aged, truth } = this.#open.shift()!;
      this.#steps.addOutcome(truth.cutNs, outcomeOf(fresh, aged, truth));
    }
  }

  #openCut(cutNs: number): void {
    const aged = this.#aged.get(cutNs) ?? null;
    this.#aged.delete(cutNs);
    const fresh = this.#afterNs === 0 ? aged : this.#predict(cutNs, 0);
    if (!fresh) return;
    const asleep: Truth['asleep'] = new Map();
    for (const cpu of fresh.cpus.keys()) {
      const end = this.#sleepEnds.of(cpu);
      if (end && this.#sleeps.isAsleep(cpu)) asleep.set(cpu, { waitNs: null, end });
    }
    this.#open.push({ fresh, aged, truth: { cutNs, wakeups: 0, asleep } });
  }

  /** For the cut at `cutNs`, from the events so far, which end `afterNs` before it. */
  #predict(cutNs: number, afterNs: number): Prediction | null {
    if (cutNs - afterNs < WARM_UP_NS || this.#wakeups === 0) return null;
    const trailing = this.#steps.trailing(TRAILING_NS);
    // Less watched time than a forecast covers gives the baseline no rate to go by.
    if (trailing.ns < HORIZON_NS) return null;
    const now = addNs(this.#start!, cutNs);
    const answer = forecast(this.#host, now, HORIZON_MS, afterNs);
    const cpus: Prediction['cpus'] = new Map();
    for (const { cpu, next } of answer.cpus) {
      const sleepNs =
        afterNs === 0 ? this.#sleeps.waitNs(cpu, now) : this.#sleeps.waitAtRandomNs(cpu);
      const waitsNs = {
        model: next?.inNs ?? null,
        baseline: withinHorizon(this.#timers.waitNs(cpu, now)),
        medianSleep: withinHorizon(sleepNs),
      };
      cpus.set(cpu, { waitsNs, stated: next && statedBy(next, now) });
    }
    const baseline = (trailing.wakeups * HORIZON_NS) / trailing.ns;
    return { wakeups: { model: answer.expectedWakeups, baseline }, cpus };
  }

  #observe(event: HostEvent, atNs: number): void {
    if (event.type === 'lost') this.#addGap(this.#lastSeenNs.get(event.cpu) ?? 0, atNs);
    if (event.type === 'resume') this.#addGap(atNs - event.suspendedNs, atNs);
    this.#lastSeenNs.set(event.cpu, Math.max(atNs, this.#lastSeenNs.get(event.cpu) ?? 0));
    this.#timers.add(event);
    this.#sleeps.add(event);
    this.#sleepEnds.add(event, atNs);
    if (event.type !== 'wake') return;
    this.#wakeups++;
    this.#steps.countWakeup();
    for (const { truth } of this.#open) {
      if (atNs <= truth.cutNs) continue;
      truth.wakeups++;
      const sleep = truth.asleep.get(event.cpu);
      if (sleep) sleep.waitNs ??= atNs - truth.cutNs;
    }
  }

  #addGap(fromNs: number, toNs: number): void {
    this.#open = this.#open.filter(({ truth }) => truth.cutNs + HORIZON_NS <= fromNs);
    // Those that wait for their cuts may have taken the gap for a time in which nothing happened.
    this.#aged.clear();
    this.#steps.addGap(fromNs, toNs);
  }
}

/** The first cut at or after `ns`. */
function cutFrom(ns: number): number {
  return Math.ceil(ns / EVERY_NS) * EVERY_NS;
}

function withinHorizon(waitNs: number | null): number | null {
  return waitNs !== null && waitNs <= HORIZON_NS ? waitNs : null;
}
