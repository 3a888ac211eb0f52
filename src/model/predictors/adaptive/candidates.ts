/**
 * A list of candidates is a discrete distribution of the wait for the next interrupt. Its chances
 * add up to less than 1, and the remainder is the chance that no interrupt comes.
 *
 * The functions here combine such lists. To save allocating, they change the candidates in place.
 */

export interface Candidate {
  waitNs: number;
  chance: number;
  /** The irq that would fire. */
  slot: number;
  /** In a mixture, 1 for the candidates of its first list and -1 for the second. Otherwise 0. */
  side: number;
}

/**
 * The distribution of the first interrupt of several series, earliest first.
 *
 * It assumes that the series are independent (competing risks). Each chance becomes a hazard: the
 * chance given that its own series has not fired before. Then, in time order, each hazard is
 * multiplied by the chance that no series has.
 */
export function earliestOf(lists: readonly Candidate[][]): Candidate[] {
  let all: Candidate[] = [];
  for (const list of lists) {
    const candidates = sorted(list);
    let survival = 1;
    for (const candidate of candidates) {
      const { chance } = candidate;
      candidate.chance /= survival;
      survival -= chance;
    }
    all = merged(all, candidates);
  }
  let jointSurvival = 1;
  for (const candidate of all) {
    candidate.chance *= jointSurvival;
    jointSurvival -= candidate.chance;
  }
  return all;
}

/**
 * Two distributions in equal parts, earliest first. If one is empty, the other has all the weight.
 * The second must be in order already.
 */
export function mixtureOf(first: Candidate[], second: Candidate[]): Candidate[] {
  if (first.length > 0 && second.length > 0) {
    halve(first, 1);
    halve(second, -1);
  }
  return merged(sorted(first), second);
}

function halve(candidates: Candidate[], side: number): void {
  for (const candidate of candidates) {
    candidate.chance /= 2;
    candidate.side = side;
  }
}

/** An insertion sort: on these few dozen, calling a comparator costs more than it saves. */
function sorted(list: Candidate[]): Candidate[] {
  for (let i = 1; i < list.length; i++) {
    const candidate = list[i]!;
    let to = i;
    for (; to > 0 && list[to - 1]!.waitNs > candidate.waitNs; to--) list[to] = list[to - 1]!;
    list[to] = candidate;
  }
  return list;
}

function merged(a: Candidate[], b: Candidate[]): Candidate[] {
  if (a.length === 0) return b;
  if (b.length === 0) return a;
  const all = new Array<Candidate>(a.length + b.length);
  for (let i = 0, j = 0; i + j < all.length;) {
    const fromA = j === b.length || (i < a.length && a[i]!.waitNs <= b[j]!.waitNs);
    all[i + j] = fromA ? a[i++]! : b[j++]!;
  }
  return all;
}
