/** Scores wakeup forecasts against a recording's own wakeups, beside two simple baselines. */
import { type Batch, type HostEvent, inTimeOrder } from '../model/events.ts';
import { forecast } from '../model/forecast/forecast.ts';
import { toleranceNs } from '../model/forecast/next-wakeup.ts';
import { Host } from '../model/host.ts';
import { NS_PER_MS, NS_PER_S, type Time, addNs, nsBetween } from '../model/time.ts';
import { PendingTimers, newTimer } from '../model/timers/pending.ts';
import { isTickTimer } from '../model/timers/tick.ts';

const WARM_UP_NS = 3 * NS_PER_S;
const EVERY_NS = 50 * NS_PER_MS;
const HORIZON_MS = 250;
const HORIZON_NS = HORIZON_MS * NS_PER_MS;
const TRAILING_NS = 2 * NS_PER_S;
/** No forecasts are made further than this into a hole in the recording. */
const LONGEST_HOLE_NS = 10 * NS_PER_S;

export interface WakeupScore {
  /** The forecasts made, and the wakeups in the whole recording. */
  forecasts: number;
  wakeups: number;
  /** Shares from 0 to 1. The baseline is the CPU's earliest highres timer. */
  timing: { samples: number; model: number | null; baseline: number | null };
  /** The baseline is the rate of the last 2 s. */
  countError: { model: number | null; baseline: number | null };
}

type Side = 'model' | 'baseline';
const SIDES = ['model', 'baseline'] as const;

/** A forecast that waits for its outcome. Waits are in nanoseconds after `atNs`. */
interface Cut {
  atNs: number;
  expected: Record<Side, number>;
  real: number;
  asleep: Map<number, Record<Side | 'real', number | null>>;
}

export class WakeupScorer {
  readonly #host = new Host();
  readonly #withoutTick: boolean;
  /** The baseline keeps its own timers, so that it stays the same `withoutTick`. */
  readonly #highres = new PendingTimers();
  readonly #asleep = new Set<number>();
  readonly #open: Cut[] = [];
  /** The wakeups before each of the last cuts, for the trailing rate. */
  readonly #wakeupsByCut: number[] = [];
  readonly #sums = {
    model: { hits: 0, samples: 0, error: 0 },
    baseline: { hits: 0, samples: 0, error: 0 },
  };
  #start: Time | null = null;
  #nextCutNs = 0;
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
      if (atNs > this.#nextCutNs) {
        send();
        this.#cutUpTo(atNs);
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

  #cutUpTo(atNs: number): void {
    const holeEndsNs = this.#nextCutNs + LONGEST_HOLE_NS;
    for (; this.#nextCutNs < Math.min(atNs, holeEndsNs); this.#nextCutNs += EVERY_NS) {
      if (this.#wakeupsByCut.push(this.#wakeups) > TRAILING_NS / EVERY_NS + 1) {
        this.#wakeupsByCut.shift();
      }
      if (this.#nextCutNs >= WARM_UP_NS && this.#wakeups > 0) {
        this.#open.push(this.#cut(this.#nextCutNs));
      }
    }
    this.#nextCutNs = Math.max(this.#nextCutNs, Math.ceil(atNs / EVERY_NS) * EVERY_NS);
    while (this.#open[0] && this.#open[0].atNs + HORIZON_NS < atNs) {
      this.#judge(this.#open.shift()!);
    }
  }

  #cut(atNs: number): Cut {
    const now = addNs(this.#start!, atNs);
    const answer = forecast(this.#host, now, HORIZON_MS);
    const asleep: Cut['asleep'] = new Map();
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
    const trailing = ((this.#wakeups - this.#wakeupsByCut[0]!) * HORIZON_NS) / TRAILING_NS;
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
    for (const cut of this.#open) {
      if (atNs <= cut.atNs) continue;
      cut.real++;
      const waits = cut.asleep.get(event.cpu);
      if (waits) waits.real ??= atNs - cut.atNs;
    }
  }

  #judge(cut: Cut): void {
    this.#forecasts++;
    this.#real += cut.real;
    for (const side of SIDES) {
      const sums = this.#sums[side];
      sums.error += Math.abs(cut.expected[side] - cut.real);
      for (const { real, [side]: expected } of cut.asleep.values()) {
        if (real === null && expected === null) continue;
        sums.samples++;
        if (real !== null && expected !== null && Math.abs(expected - real) <= toleranceNs(real)) {
          sums.hits++;
        }
      }
    }
  }
}
