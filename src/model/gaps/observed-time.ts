/**
 * The spans for which a CPU was not watched, and its clock with those spans taken out.
 *
 * Every rate is measured on that clock, in **observed time**. It stands still during a gap, so a gap
 * neither dilutes a rate nor makes it decay. For a CPU that has had no gap, it is the host's clock.
 */
import { type Time, addNs, isBefore, laterOf, nsBetween } from '../time.ts';
import { LISTED_GAPS } from './constants.ts';

export interface Span {
  from: Time;
  to: Time;
}

/** This is plain data, and is saved as it stands. */
export interface Gaps {
  /** The length of all of them since the host booted. */
  totalNs: number;
  /** The latest, oldest first. No two touch. */
  spans: Span[];
  /** `spans` is complete from this time on. Null while none has been dropped from it. */
  listedFrom: Time | null;
}

export function newGaps(): Gaps {
  return { totalNs: 0, spans: [], listedFrom: null };
}

/** Adds a span, merged with the latest ones that it reaches back to. It may have no length. */
export function addGap(gaps: Gaps, { from, to }: Span): void {
  const { spans } = gaps;
  for (let last; (last = spans.at(-1)) && !isBefore(last.to, from); spans.pop()) {
    gaps.totalNs -= nsBetween(last.from, last.to);
    if (isBefore(last.from, from)) from = last.from;
    to = laterOf(to, last.to);
  }
  gaps.totalNs += nsBetween(from, to);
  if (spans.push({ from, to }) > LISTED_GAPS) gaps.listedFrom = spans.shift()!.to;
}

/** Takes back whatever of the gaps lies after `time`. */
export function endGapsAt(gaps: Gaps, time: Time): void {
  for (let last; (last = gaps.spans.at(-1)) && isBefore(time, last.to);) {
    gaps.spans.pop();
    gaps.totalNs -= nsBetween(last.from, last.to);
    if (isBefore(last.from, time)) addGap(gaps, { from: last.from, to: time });
  }
}

export function lastGapEnd(gaps: Gaps | null): Time | null {
  return gaps?.spans.at(-1)?.to ?? null;
}

/** `time`, which comes after the gaps, in observed time. */
export function observedTime(gaps: Gaps | null, time: Time): Time {
  return gaps?.totalNs ? addNs(time, -gaps.totalNs) : time;
}

/** The length of the gaps before `time`. It is exact from `listedFrom` on. */
export function gapsBeforeNs(gaps: Gaps | null, time: Time): number {
  let ns = gaps?.totalNs ?? 0;
  for (const { from, to } of gaps?.spans ?? [])
    ns -= Math.max(0, nsBetween(laterOf(from, time), to));
  return ns;
}

/** The share of `window` that lies in no gap. Null if the window is empty. */
export function observedShare(gaps: Gaps | null, window: Span): number | null {
  const from = laterOf(window.from, gaps?.listedFrom ?? window.from);
  const windowNs = nsBetween(from, window.to);
  if (windowNs <= 0) return null;
  let gapsNs = 0;
  for (const span of gaps?.spans ?? []) {
    gapsNs += Math.max(0, nsBetween(laterOf(from, span.from), span.to));
  }
  return Math.max(0, 1 - gapsNs / windowNs);
}
