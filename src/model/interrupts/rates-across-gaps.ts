/**
 * The rates of a CPU's irqs, just after a gap: their interrupts over the time that was observed.
 *
 * An irq's own intervals will not do there. A long interval is the likeliest to be cut by a gap and
 * lost, so those that remain give too high a rate. This counts at each gap, and costs nothing between.
 */
import type { Gaps, Span } from '../gaps/observed-time.ts';
import { isWatchedInWindows } from '../gaps/sampling.ts';
import { NS_PER_S, type Time, nsBetween } from '../time.ts';
import { GAP_MEMORY_NS, MIN_SPAN_NS, USED_AFTER_GAP_NS } from './constants.ts';
import type { IrqState } from './irq-state.ts';

/** This is plain data, and is saved as it stands. */
export interface CountsAtGap {
  /** The end of the latest gap, and the length of all gaps until then. */
  at: Time;
  totalGapsNs: number;
  /** The time that was observed before it, scaled down to at most GAP_MEMORY_NS. */
  observedNs: number;
  /** By slot: the irq's `count` at that gap, and its interrupts in `observedNs`. */
  counts: [atGap: number, observed: number][];
  /** The run before that gap was short. An earlier release did not save this. */
  isInWindows?: boolean;
}

/** `gaps` includes `gap`. `last` is from the gap before, or null if this is the first. */
export function countAtGap(
  last: CountsAtGap | null,
  irqs: readonly IrqState[],
  gap: Span,
  startedAt: Time,
  gaps: Gaps,
): CountsAtGap {
  const { totalNs } = gaps;
  const runNs = nsBetween(last?.at ?? startedAt, gap.to) - (totalNs - (last?.totalGapsNs ?? 0));
  const allNs = Math.max(0, (last?.observedNs ?? 0) + runNs);
  const observedNs = Math.min(allNs, GAP_MEMORY_NS);
  const counts = irqs.map((irq): [number, number] => {
    // The count over a long run would say little of its end.
    if (runNs > 2 * USED_AFTER_GAP_NS) {
      return [irq.count, (irq.longRunRate(gap.from) * observedNs) / NS_PER_S];
    }
    const all = countOf(last, irq);
    return [irq.count, allNs > observedNs ? (all * observedNs) / allNs : all];
  });
  const isInWindows = isWatchedInWindows(gaps, gap.to);
  return { at: gap.to, totalGapsNs: totalNs, observedNs, counts, isInWindows };
}

/** Interrupts a second, or null if there has been no gap for so long that the intervals will do. */
export function rateAcrossGaps(last: CountsAtGap | null, irq: IrqState, now: Time): number | null {
  if (!last || nsBetween(last.at, now) > USED_AFTER_GAP_NS) return null;
  const observedNs = last.observedNs + Math.max(0, nsBetween(last.at, now));
  return (countOf(last, irq) * NS_PER_S) / Math.max(observedNs, MIN_SPAN_NS);
}

function countOf(last: CountsAtGap | null, { slot, count }: IrqState): number {
  const [atGap, observed] = last?.counts[slot] ?? [0, 0];
  return observed + count - atGap;
}
