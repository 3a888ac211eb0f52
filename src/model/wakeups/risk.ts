/**
 * How the risk of an unforeseen wakeup changes as a sleep goes on. A disk answers just after the CPU
 * has asked it something, so a CPU that has slept for a while is often far safer than its rates say.
 */
import { NS_PER_MS, NS_PER_S } from '../time.ts';

/** The stages of a sleep begin at these ages. */
const STAGES_NS = [0, 1, 4, 16, 64, 256].map((ms) => ms * NS_PER_MS);
const MEMORY_NS = 16 * NS_PER_S;
/** A stage counts as average until it has seen, or should have seen, about this many. */
const PRIOR_SURPRISES = 1;

/** Fading sums for each stage. */
export interface Risk {
  sleptNs: number[];
  surprises: number[];
}

export function noRisk(): Risk {
  return { sleptNs: STAGES_NS.map(() => 0), surprises: STAGES_NS.map(() => 0) };
}

export function learnRisk({ sleptNs, surprises }: Risk, napNs: number, surprised: boolean): void {
  const kept = Math.exp(-napNs / MEMORY_NS);
  const last = STAGES_NS.findLastIndex((fromNs) => fromNs <= napNs);
  for (let i = 0; i < STAGES_NS.length; i++) {
    sleptNs[i] = sleptNs[i]! * kept + withinStage(i, 0, napNs);
    surprises[i] = surprises[i]! * kept + Number(surprised && i === last);
  }
}

/** For a sleep now `ageNs` old: the time at average risk that its next `ns` amount to. */
export function exposureOf(risk: Risk | undefined, ageNs: number): (ns: number) => number {
  if (!risk) return (ns) => ns;
  const rate = sum(risk.surprises) / Math.max(1, sum(risk.sleptNs));
  const weights = risk.surprises.map(
    (count, i) => (count + PRIOR_SURPRISES) / (rate * risk.sleptNs[i]! + PRIOR_SURPRISES),
  );
  return (ns) => weights.reduce((all, w, i) => all + w * withinStage(i, ageNs, ageNs + ns), 0);
}

function withinStage(i: number, fromNs: number, toNs: number): number {
  return Math.max(0, Math.min(toNs, STAGES_NS[i + 1] ?? toNs) - Math.max(fromNs, STAGES_NS[i]!));
}

function sum(values: readonly number[]): number {
  return values.reduce((a, b) => a + b);
}
