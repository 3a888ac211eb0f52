/** Scores wakeup forecasts against a recording's own wakeups, beside two simple baselines. */
import { type Batch, type HostEvent, inTimeOrder } from '../model/events.ts';
import { forecast } from '../model/forecast/forecast.ts';
import { WAKEUP_FLOOR_NS, isHit } from '../model/hit.ts';
import { Host } from '../model/host.ts';
import { NS_PER_MS, NS_PER_S, type Time, addNs, nsBetween } from '../model/time.ts';
import { PendingTimers, newTimer } from '../model/timers/pending.ts';
import { isTickTimer } from '../model/timers/tick.ts';

/** After this warm-up, a forecast of HORIZON_MS is made at every step of EVERY_NS. */
const WARM_UP_NS = 3 * NS_PER_S;
const EVERY_NS = 50 * NS_PER_MS;
const HORIZON_MS = 250;
const HORIZON_NS = HORIZON_MS * NS_PER_MS;
/** The baseline's count assumes that the rate of this long before the forecast goes on. */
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

type Forecaster = 'model' | 'baseline';
const FORECASTERS = ['model', 'baseline'] as const;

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
  readonly #open: OpenForecast[] = [];
  /** The wakeups counted before each of the last forecasts, for the trailing rate. */
  readonly #wakeupsByForecast: number[] = [];
  readonly #sums = {
    model: { hits: 0, samples: 0, error: 0 },
    baseline: { hits: 0, samples: 0, error: 0 },
  };
  #start: Time | null = null;
  #nextForecastNs = 0;
  #wakeups = 0;
  #forecasts = 0;
  #real = 0;

  /** `withoutTick` hides the tick's own timer from the model, to show what it finds unaided. */
  constructor(options: { nodes?: string[] | null; withoutTick?: boolean } = {}) {
    this.#host.configure({ nodes: options.nodes ?? null });
    this.#withoutTick = options.withoutTick ?? false;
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

  /** Null if the recording has no wakeups to score. Forecasts that run past its end are left out. */
  result(): WakeupScore | null {
    if (this.#real === 0) return null;
    const { model, baseline } = this.#sums;
    const hitRate = ({ hits, samples }: typeof model) => (samples > 0 ? hits / samples : null);
    return {
      forecasts: this.#forecasts,
      wakeups: this.#wakeups,
      timing: { samples: model.samples, model: hitRate(model), baseline: hitRate(baseline) },
      countError: { model: model.error / this.#real, baseline: baseline.error / this.#real },
    };
  }

  #forecastUpTo(atNs: number): void {
    const lastNs = this.#nextForecastNs + MAX_SILENCE_NS;
    for (; this.#nextForecastNs < Math.min(atNs, lastNs); this.#nextForecastNs += EVERY_NS) {
      if (this.#wakeupsByForecast.push(this.#wakeups) > TRAILING_NS / EVERY_NS + 1) {
        this.#wakeupsByForecast.shift();
      }
      if (this.#nextForecastNs >= WARM_UP_NS && this.#wakeups > 0) {
        this.#open.push(this.#forecastAt(this.#nextForecastNs));
      }
    }
    this.#nextForecastNs = Math.max(this.#nextForecastNs, Math.ceil(atNs / EVERY_NS) * EVERY_NS);
    while (this.#open[0] && this.#open[0].atNs + HORIZON_NS < atNs) {
      this.#score(this.#open.shift()!);
    }
  }

  #forecastAt(atNs: number): OpenForecast {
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
    const trailing = ((this.#wakeups - this.#wakeupsByForecast[0]!) * HORIZON_NS) / TRAILING_NS;
    return {
      atNs,
      expected: { model: answer.expectedWakeups, baseline: trailing },
      real: 0,
      asleep,
    };
  }

  #observe(event: HostEvent, atNs: number): void {
    if ('id' in event) this.#highres.remove(event.id);
    if (event.type === 'timer' && event.kind === 'highres') {
      // Without its name, the tick's timer is one among the others.
      this.#highres.add({ ...newTimer(event), name: null }, event.cpu);
    }
    if (event.type === 'sleep') this.#asleep.add(event.cpu);
    if (event.type !== 'wake') return;
    this.#asleep.delete(event.cpu);
    this.#wakeups++;
    for (const open of this.#open) {
      if (atNs <= open.atNs) continue;
      open.real++;
      const waits = open.asleep.get(event.cpu);
      if (waits) waits.real ??= atNs - open.atNs;
    }
  }

  #score(open: OpenForecast): void {
    this.#forecasts++;
    this.#real += open.real;
    for (const forecaster of FORECASTERS) {
      const sums = this.#sums[forecaster];
      sums.error += Math.abs(open.expected[forecaster] - open.real);
      for (const { real, [forecaster]: expected } of open.asleep.values()) {
        if (real === null && expected === null) continue;
        sums.samples++;
        if (real !== null && expected !== null && isHit(expected, real, WAKEUP_FLOOR_NS)) {
          sums.hits++;
        }
      }
    }
  }
}
