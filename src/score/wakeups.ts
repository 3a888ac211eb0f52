/** Scores wakeup forecasts against a recording's own wakeups, beside two simple baselines. */
import { type Batch, type HostEvent, inTimeOrder } from '../model/events.ts';
import { forecast } from '../model/forecast/forecast.ts';
import { WAKEUP_FLOOR_NS, isHit } from '../model/hit.ts';
import { Host } from '../model/host.ts';
import type { TimerModel } from '../model/settings.ts';
import { NS_PER_MS, NS_PER_S, type Time, addNs, nsBetween } from '../model/time.ts';
import { PendingTimers, newTimer } from '../model/timers/pending.ts';
import { isTickTimer } from '../model/timers/tick.ts';
import { type Forecaster, type Outcome, Steps } from './steps.ts';

/** After this warm-up, a forecast of HORIZON_MS is made at every step of EVERY_NS. */
const WARM_UP_NS = 3 * NS_PER_S;
const EVERY_NS = 50 * NS_PER_MS;
const HORIZON_MS = 250;
const HORIZON_NS = HORIZON_MS * NS_PER_MS;
/** The baseline's count assumes that the rate of this much watched time before it goes on. */
const TRAILING_NS = 2 * NS_PER_S;
/** No forecasts are made further than this into a stretch of the recording that has no events. */
const MAX_SILENCE_NS = 10 * NS_PER_S;

export interface WakeupScore {
  /** The forecasts made, and the wakeups in the whole recording. */
  forecasts: number;
  wakeups: number;
  /** Shares from 0 to 1. The baseline is the CPU's earliest highres timer. */
  timing: { samples: number; model: number | null; baseline: number | null };
  /** The baseline is the rate of the last 2 s. */
  countError: { model: number | null; baseline: number | null };
}

export interface WakeupScoreOptions {
  nodes?: string[] | null;
  /** Without it, the model infers one. */
  timerModel?: TimerModel;
  /** Hides the tick's own timer from the model, to show what it finds unaided. */
  withoutTick?: boolean;
}

/** A forecast that waits for its outcome. Waits are in nanoseconds after `atNs`. */
interface OpenForecast {
  atNs: number;
  expected: Record<Forecaster, number>;
  real: number;
  asleep: Map<number, Record<Forecaster | 'real', number | null>>;
}

export class WakeupScorer {
  readonly #host = new Host();
  readonly #withoutTick: boolean;
  /** The baseline keeps its own timers, so that it stays the same `withoutTick`. */
  readonly #highres = new PendingTimers();
  readonly #asleep = new Set<number>();
  #open: OpenForecast[] = [];
  readonly #steps = new Steps(EVERY_NS, HORIZON_NS);
  /** For each CPU, the time of its latest event, where a gap of that CPU would begin. */
  readonly #lastSeenNs = new Map<number, number>();
  #start: Time | null = null;
  #nextForecastNs = 0;
  #wakeups = 0;

  constructor({ nodes = null, timerModel, withoutTick = false }: WakeupScoreOptions = {}) {
    this.#host.configure({ nodes, timerModel });
    this.#withoutTick = withoutTick;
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
      if (atNs > this.#nextForecastNs) {
        send();
        this.#forecastUpTo(atNs);
      }
      this.#observe(event, atNs);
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
    const { forecasts, real, model, baseline } = this.#steps.total();
    if (real === 0) return null;
    const hitRate = ({ hits, samples }: typeof model) => (samples > 0 ? hits / samples : null);
    return {
      forecasts,
      wakeups: this.#wakeups,
      timing: { samples: model.samples, model: hitRate(model), baseline: hitRate(baseline) },
      countError: { model: model.error / real, baseline: baseline.error / real },
    };
  }

  #forecastUpTo(atNs: number): void {
    const lastNs = this.#nextForecastNs + MAX_SILENCE_NS;
    for (; this.#nextForecastNs < Math.min(atNs, lastNs); this.#nextForecastNs += EVERY_NS) {
      this.#steps.end(this.#nextForecastNs);
      if (this.#nextForecastNs < WARM_UP_NS || this.#wakeups === 0) continue;
      const trailing = this.#steps.trailing(TRAILING_NS);
      // Less watched time than a forecast covers gives the baseline no rate to go by.
      if (trailing.ns < HORIZON_NS) continue;
      const baseline = (trailing.wakeups * HORIZON_NS) / trailing.ns;
      this.#open.push(this.#forecastAt(this.#nextForecastNs, baseline));
    }
    this.#nextForecastNs = Math.max(this.#nextForecastNs, Math.ceil(atNs / EVERY_NS) * EVERY_NS);
    while (this.#open[0] && this.#open[0].atNs + HORIZON_NS < atNs) {
      const open = this.#open.shift()!;
      this.#steps.addOutcome(open.atNs, outcomeOf(open));
    }
  }

  #forecastAt(atNs: number, baseline: number): OpenForecast {
    const now = addNs(this.#start!, atNs);
    const answer = forecast(this.#host, now, HORIZON_MS);
    const asleep: OpenForecast['asleep'] = new Map();
    for (const { cpu, next } of answer.cpus) {
      if (!this.#asleep.has(cpu)) continue;
      const timer = this.#highres.first(cpu, 'highres', (expires) => nsBetween(now, expires) > 0);
      const inNs = timer ? nsBetween(now, timer.expires) : Infinity;
      asleep.set(cpu, {
        model: next?.inNs ?? null,
        baseline: inNs <= HORIZON_NS ? inNs : null,
        real: null,
      });
    }
    return {
      atNs,
      expected: { model: answer.expectedWakeups, baseline },
      real: 0,
      asleep,
    };
  }

  #observe(event: HostEvent, atNs: number): void {
    if (event.type === 'lost') this.#forgetCpu(event.cpu, atNs);
    if (event.type === 'resume') this.#addGap(atNs - event.suspendedNs, atNs);
    this.#lastSeenNs.set(event.cpu, Math.max(atNs, this.#lastSeenNs.get(event.cpu) ?? 0));
    if ('id' in event) this.#highres.remove(event.id);
    if (event.type === 'timer' && event.kind === 'highres') {
      // Without its name, the tick's timer is one among the others.
      this.#highres.add({ ...newTimer(event), name: null }, event.cpu);
    }
    if (event.type === 'sleep') this.#asleep.add(event.cpu);
    if (event.type !== 'wake') return;
    this.#asleep.delete(event.cpu);
    this.#wakeups++;
    this.#steps.countWakeup();
    for (const open of this.#open) {
      if (atNs <= open.atNs) continue;
      open.real++;
      const waits = open.asleep.get(event.cpu);
      if (waits) waits.real ??= atNs - open.atNs;
    }
  }

  /** Its events were lost since its last one, so the baseline knows no more of it than the model. */
  #forgetCpu(cpu: number, atNs: number): void {
    this.#addGap(this.#lastSeenNs.get(cpu) ?? 0, atNs);
    this.#asleep.delete(cpu);
    for (const { id } of this.#highres.earliestOn(cpu, Infinity)) this.#highres.remove(id);
  }

  #addGap(fromNs: number, toNs: number): void {
    this.#open = this.#open.filter(({ atNs }) => atNs + HORIZON_NS <= fromNs);
    this.#steps.addGap(fromNs, toNs);
  }
}

function outcomeOf(open: OpenForecast): Outcome {
  const sideOf = (forecaster: Forecaster) => {
    const side = { hits: 0, samples: 0, error: Math.abs(open.expected[forecaster] - open.real) };
    for (const { real, [forecaster]: expected } of open.asleep.values()) {
      if (real === null && expected === null) continue;
      side.samples++;
      if (real !== null && expected !== null && isHit(expected, real, WAKEUP_FLOOR_NS)) side.hits++;
    }
    return side;
  };
  return { forecasts: 1, real: open.real, model: sideOf('model'), baseline: sideOf('baseline') };
}
