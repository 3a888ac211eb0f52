/**
 * The wakeups that are not simulated: those of irqs, and the background. Each comes as a stream that
 * is counted by a formula, so a high rate costs no more work than a low one.
 */
import { causeOfIrq } from '../answers.ts';
import { totalRate } from '../interrupts/components.ts';
import type { LabelledComponent } from '../interrupts/cpu-interrupts.ts';
import { type Sliced, mapSliced } from '../sliced.ts';
import { NS_PER_S, addNs } from '../time.ts';
import type { WakeupOrigin } from '../wakeups/cause.ts';
import { LEAD_TIMES_NS } from '../wakeups/constants.ts';
import { meanRatesOf } from './background-rates.ts';
import { MIN_SIMULATED_NS } from './constants.ts';
import type { CpuPlan, Plan, RateMatch } from './plan.ts';
import { type Part, areWakeupsTypical, wakeupsOfInterrupts, wakeupsOfSource } from './shares.ts';
import type { SimulationResult } from './simulation/simulation.ts';

/** Wakeups of one CPU from one origin. They are periodic, or else arrive at random. */
export interface WakeupStream extends Readonly<WakeupOrigin> {
  readonly cpu: number;
  /** It is a learned rate of wakeups, and not an irq's interrupts. */
  readonly isBackground: boolean;
  /** `chance` is that each of them finds the CPU asleep. */
  readonly periodic: { firstNs: number; periodNs: number; chance: number } | null;
  /**
   * Random wakeups a nanosecond that can end the present sleep. A stream's other wakeups follow from
   * an earlier one, as a tick follows a task, and so cannot be the first.
   */
  readonly unpredictedRate: number;
  /** Its expected wakeups from now up to `ns`. */
  countBy(ns: number): number;
}

const UNKNOWN_TIMERS: WakeupOrigin = { cause: 'timer', name: null, irq: null };

export function* streamsOf(plan: Plan, simulated: SimulationResult): Sliced<WakeupStream[]> {
  const byHome = yield* mapSliced(plan.cpus.values(), (home) => streamsFrom(plan, home, simulated));
  return byHome.flat();
}

/**
 * The streams that have been seen on `home`, on whichever CPUs the plan sends them to. An irq is known
 * both from its interrupts and from the background, and must be counted from only one of them.
 */
export function streamsFrom(
  plan: Plan,
  home: CpuPlan,
  simulated: SimulationResult,
): WakeupStream[] {
  const { interrupts, sleepState } = home.reported;
  const background = plan.hasRates ? (sleepState?.background ?? []) : [];
  const hasRates = plan.hasRates && !!sleepState?.log.lastAt;
  const streams: WakeupStream[] = [];
  const countedIrqs = new Set<number | null>();
  const components = interrupts?.components(addNs(plan.now, -plan.afterNs)) ?? [];
  const periodicIrqs = new Set(
    components.filter(({ periodNs }) => periodNs !== null).map(({ irq }) => irq),
  );
  for (const component of components) {
    const { irq, kind, ratePerSecond } = component;
    // With rates, the wakeups by timer irqs and IPIs are among the timers and the background.
    if (ratePerSecond <= 0 || (hasRates && kind !== 'device')) continue;
    // The wakeups that an irq has caused say more than its rate, unless it is periodic.
    const hasWoken = background.some((source) => source.cause === 'irq' && source.irq === irq);
    if (hasWoken && !periodicIrqs.has(irq) && areWakeupsTypical(plan, home, irq)) continue;
    const wholeRate = () => totalRate(components.filter((other) => other.irq === irq));
    for (const { target, origin, share } of wakeupsOfInterrupts(plan, home, irq, {
      cause: causeOfIrq(kind),
      name: component.name ?? null,
      irq,
    })) {
      const unexplained = kind === 'timer' ? unexplainedShare(wholeRate(), target, simulated) : 1;
      if (unexplained > 0)
        streams.push(irqStream(plan, component, origin, target, share * unexplained));
    }
    countedIrqs.add(irq);
  }

  const matches = plan.matches.get(home.cpu);
  const addBackground = (rates: readonly number[], parts: readonly Part[], by: MatchFactor) => {
    for (const { target, origin, share } of parts) {
      const shared = share === 1 ? rates : rates.map((rate) => rate * share);
      const stream = backgroundStream(plan, origin, shared, target);
      streams.push(matches ? matchedStream(stream, matches, by) : stream);
    }
  };
  const isPullingEnded = plan.hasRates && plan.isTimerModelChanged && plan.timerModel === 'local';
  const sleptThrough = isPullingEnded ? (sleepState?.sleptThrough ?? []) : [];
  for (const source of [...background, ...sleptThrough]) {
    if (source.cause === 'irq' && countedIrqs.has(source.irq)) continue;
    const rates = meanRatesOf(plan.state, home, source);
    addBackground(rates, wakeupsOfSource(plan, home, source), 'scale');
  }
  if (matches?.some(({ extraRate }) => extraRate > 0))
    addBackground([1], wakeupsOfSource(plan, home, UNKNOWN_TIMERS), 'extraRate');
  return streams;
}

type MatchFactor = 'scale' | 'extraRate';

/** Multiplies a stream's rate by one factor of each match, for as long as that match holds. */
function matchedStream(
  stream: WakeupStream,
  matches: readonly RateMatch[],
  by: MatchFactor,
): WakeupStream {
  const atEnds: number[] = [];
  const countBy = (ns: number) => {
    let [count, before] = [0, 0];
    for (let i = 0; ; i++) {
      const match = matches[i]!;
      if (ns <= match.toNs) return count + match[by] * (stream.countBy(ns) - before);
      const atEnd = (atEnds[i] ??= stream.countBy(match.toNs));
      count += match[by] * (atEnd - before);
      before = atEnd;
    }
  };
  return { ...stream, unpredictedRate: stream.unpredictedRate * matches[0]![by], countBy };
}

/**
 * On some machines, ARM among them, a timer fires through a numbered irq. This is the share of such
 * an irq's rate that the simulated timers do not account for. It is negative if they exceed it.
 */
function unexplainedShare(
  ratePerSecond: number,
  { cpu }: CpuPlan,
  { cpus, toNs }: SimulationResult,
): number {
  const spanNs = Math.min(MIN_SIMULATED_NS, toNs);
  let explained = 0;
  for (const { atNs, cause, chance } of cpus.get(cpu)!.wakeups) {
    if (atNs <= spanNs && cause !== 'ipi') explained += chance;
  }
  return explained === 0 ? 1 : 1 - explained / ((ratePerSecond * spanNs) / NS_PER_S);
}

/** `share` of a component's interrupts are wakeups, from the time when the CPU falls asleep. */
function irqStream(
  { afterNs }: Plan,
  { ratePerSecond, nextInNs, periodNs }: LabelledComponent,
  { cause, name, irq }: WakeupOrigin,
  { cpu, sleepsFromNs }: CpuPlan,
  share: number,
): WakeupStream {
  // Spreading the shared fields into the two results took a fifth of a summary's time.
  if (periodNs === null || nextInNs === null || periodNs < 1) {
    const unpredictedRate = (share * ratePerSecond) / NS_PER_S;
    const countBy = (ns: number) => unpredictedRate * Math.max(0, ns - sleepsFromNs);
    return { cpu, isBackground: false, cause, name, irq, periodic: null, unpredictedRate, countBy };
  }
  const passed = Math.max(0, Math.ceil((afterNs + sleepsFromNs - nextInNs) / periodNs));
  const firstNs = nextInNs - afterNs + passed * periodNs;
  const periodic = { firstNs, periodNs, chance: share };
  const countBy = (ns: number) => share * Math.max(0, Math.floor((ns - firstNs) / periodNs) + 1);
  return { cpu, isBackground: false, cause, name, irq, periodic, unpredictedRate: 0, countBy };
}

/** Each lead time's rate counts only from that long after the last that is known. Before then, the simulation has it. */
function backgroundStream(
  { afterNs, equivalentNs }: Plan,
  source: WakeupOrigin,
  rates: readonly number[],
  { cpu, sleepsFromNs }: CpuPlan,
): WakeupStream {
  /** Where each lead time's rate begins, in equivalent time. */
  let starts: number[] | undefined;
  const countBy = (ns: number) => {
    starts ??= rates.map((rate, i) =>
      rate > 0 ? equivalentNs(Math.max(LEAD_TIMES_NS[i]! - afterNs, sleepsFromNs)) : Infinity,
    );
    const endNs = equivalentNs(ns);
    let count = 0;
    for (let i = 0; i < rates.length; i++) count += rates[i]! * Math.max(0, endNs - starts[i]!);
    return count;
  };
  const { cause, name } = source;
  const canBeFirst = cause === 'irq' || (name === null && (cause === 'ipi' || cause === 'timer'));
  const unpredictedRate = canBeFirst ? rates[0]! : 0;
  const irq = cause === 'irq' ? source.irq : null;
  return { cpu, isBackground: true, cause, name, irq, periodic: null, unpredictedRate, countBy };
}
