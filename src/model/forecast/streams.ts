/** Wakeups that are counted by formula, at any rate for the same work: irqs and the background. */
import type { IrqExpectation } from '../irq/cpu-interrupts.ts';
import { rateOfAll } from '../irq/rhythms.ts';
import { causeOfIrq } from '../label.ts';
import { chanceOf } from '../odds.ts';
import { NS_PER_MS, NS_PER_S } from '../time.ts';
import { type BackgroundSource, LEADS_NS, ratesOf } from '../wakeups/background.ts';
import type { Origin } from '../wakeups/episode.ts';
import { type CpuPlan, type Plan, canWake } from './plan.ts';
import type { Simulated } from './simulation.ts';

/** The stretch over which a timer irq is compared with the timers that explain it. */
export const COMPARED_NS = 250 * NS_PER_MS;

export interface Stream extends Readonly<Origin> {
  readonly cpu: number;
  /** For one that keeps time. The others come at random. */
  readonly beat: { firstNs: number; periodNs: number; chance: number } | null;
  /** Wakeups a nanosecond that come unannounced. The rest follow from an earlier wakeup. */
  readonly surpriseRate: number;
  /** Its expected wakeups up to `ns`. */
  countBy(ns: number): number;
}

export function streamsOf(plan: Plan, simulated: Simulated): Stream[] {
  return [...plan.cpus.values()].flatMap((home) => streamsFrom(plan, home, simulated));
}

/** The streams that have been seen on `home`, wherever the plan sends them. */
function streamsFrom(plan: Plan, home: CpuPlan, simulated: Simulated): Stream[] {
  const { interrupts, sleeper } = home.source;
  const background = plan.watchedSince ? (sleeper?.background ?? []) : [];
  const isLearned = plan.watchedSince !== null && !!sleeper?.past.lastAt;
  const streams: Stream[] = [];
  const counted = new Set<number | null>();
  const expected = interrupts?.expect(plan.now) ?? [];
  const beating = new Set(
    expected.filter(({ periodNs }) => periodNs !== null).map(({ irq }) => irq),
  );
  for (const irq of expected) {
    const target = plan.targetOf(home.cpu, irq.irq);
    if (!canWake(target) || irq.ratePerSecond <= 0) continue;
    // Once wakeups are learned, those of timer irqs and IPIs are among the timers and background.
    if (isLearned && irq.kind !== 'device') continue;
    // The wakeups that an irq has caused say more than its rate, unless it keeps time or moves.
    const hasWoken = background.some((s) => s.cause === 'irq' && s.irq === irq.irq);
    if (hasWoken && target === home && !beating.has(irq.irq)) continue;
    const share =
      irq.kind === 'timer'
        ? unexplainedShare(
            rateOfAll(expected.filter((part) => part.irq === irq.irq)),
            target,
            simulated,
          )
        : wakingShare(plan, home, target);
    if (share > 0) streams.push(irqStream(irq, target, share));
    counted.add(irq.irq);
  }
  for (const source of background) {
    if (source.cause === 'irq' && counted.has(source.irq)) continue;
    const target = homeOf(plan, home, source);
    if (canWake(target)) streams.push(backgroundStream(plan, source, target));
  }
  return streams;
}

/** The share of its device interrupts that find a CPU asleep. */
export function wakingShare(plan: Plan, home: CpuPlan, target = home): number {
  return plan.watchedSince && target === home ? chanceOf(home.source.sleeper?.irqsWake, 1) : 1;
}

/** A timer irq is how a timer fires, so it counts only as far as no simulated timer does. */
function unexplainedShare(
  ratePerSecond: number,
  { cpu }: CpuPlan,
  { actors, toNs }: Simulated,
): number {
  const spanNs = Math.min(COMPARED_NS, toNs);
  let explained = 0;
  for (const { atNs, cause, chance } of actors.get(cpu)!.wakeups) {
    if (atNs <= spanNs && cause !== 'ipi') explained += chance;
  }
  return explained === 0 ? 1 : 1 - explained / ((ratePerSecond * spanNs) / NS_PER_S);
}

function irqStream(
  expected: IrqExpectation,
  { cpu, sleepsFromNs }: CpuPlan,
  share: number,
): Stream {
  const { irq, kind, name = null, ratePerSecond, nextInNs, periodNs } = expected;
  // Spreading shared fields into the two results made this a fifth of an outlook's time.
  const cause = causeOfIrq(kind);
  if (periodNs === null || nextInNs === null || periodNs < 1) {
    const surpriseRate = (share * ratePerSecond) / NS_PER_S;
    const countBy = (ns: number) => surpriseRate * Math.max(0, ns - sleepsFromNs);
    return { cpu, cause, name, irq, beat: null, surpriseRate, countBy };
  }
  const missed = Math.max(0, Math.ceil((sleepsFromNs - nextInNs) / periodNs));
  const firstNs = nextInNs + missed * periodNs;
  const beat = { firstNs, periodNs, chance: share };
  const countBy = (ns: number) => share * Math.max(0, Math.floor((ns - firstNs) / periodNs) + 1);
  return { cpu, cause, name, irq, beat, surpriseRate: 0, countBy };
}

function homeOf(plan: Plan, home: CpuPlan, { cause, irq }: BackgroundSource): CpuPlan | undefined {
  if (cause === 'pull' && (plan.timerModel === 'local' || plan.heldBusy)) return undefined;
  return irq === null ? plan.heirOf(home.cpu) : plan.targetOf(home.cpu, irq);
}

function backgroundStream(
  plan: Plan,
  source: BackgroundSource,
  { cpu, sleepsFromNs }: CpuPlan,
): Stream {
  const rates = ratesOf(source, plan.watchedSince!, plan.state.clock);
  const countBy = (ns: number) => {
    let count = 0;
    for (let i = 0; i < rates.length; i++) {
      count += rates[i]! * Math.max(0, ns - Math.max(LEADS_NS[i]!, sleepsFromNs));
    }
    return count;
  };
  const { cause, name } = source;
  const isSurprise = cause === 'irq' || (name === null && (cause === 'ipi' || cause === 'timer'));
  const irq = cause === 'irq' ? source.irq : null;
  return { cpu, cause, name, irq, beat: null, surpriseRate: isSurprise ? rates[0]! : 0, countBy };
}
