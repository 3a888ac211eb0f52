/** Guesses at the next interrupt, and the ways to combine them. */

/** The chances in one list of votes add up to less than 1. The rest is that nothing comes. */
export interface Vote {
  waitNs: number;
  chance: number;
  slot: number;
  /** In a blend, 1 for the votes of one view and -1 for those of the other. Otherwise 0. */
  side: number;
}

/** The weight that a source has stopped, beside 1 for its going on as before. */
export const STOPPED_WEIGHT = 0.03;

/** What a vote still weighs after so many of the interrupts that it foresaw did not come. */
export const WEIGHT_BY_MISSES = [1, 0.05, 0.025, 0.012, 0.006, 0.003, 0.0015, 0.0008, 0.0004];

/** The votes for whichever of several independent sources fires first, earliest first. */
export function race(streams: readonly Vote[][]): Vote[] {
  let all: Vote[] = [];
  for (const stream of streams) {
    const votes = sorted(stream);
    let silent = 1;
    for (const vote of votes) {
      // From here it is the chance given that its own source was silent until then.
      const { chance } = vote;
      vote.chance /= silent;
      silent -= chance;
    }
    all = merged(all, votes);
  }
  let allSilent = 1;
  for (const vote of all) {
    vote.chance *= allSilent;
    allSilent -= vote.chance;
  }
  return all;
}

/** Two opinions in equal parts, earliest first. One that has no votes abstains. */
export function blend(unsorted: Vote[], raced: Vote[]): Vote[] {
  if (unsorted.length > 0 && raced.length > 0) {
    takeSide(unsorted, 1);
    takeSide(raced, -1);
  }
  return merged(sorted(unsorted), raced);
}

function takeSide(votes: Vote[], side: number): void {
  for (const vote of votes) {
    vote.chance /= 2;
    vote.side = side;
  }
}

/** By insertion: on these few dozen votes, calling a comparator costs more than it saves. */
function sorted(votes: Vote[]): Vote[] {
  for (let i = 1; i < votes.length; i++) {
    const vote = votes[i]!;
    let to = i;
    for (; to > 0 && votes[to - 1]!.waitNs > vote.waitNs; to--) votes[to] = votes[to - 1]!;
    votes[to] = vote;
  }
  return votes;
}

function merged(a: Vote[], b: Vote[]): Vote[] {
  if (a.length === 0) return b;
  if (b.length === 0) return a;
  const all = new Array<Vote>(a.length + b.length);
  for (let i = 0, j = 0; i + j < all.length;) {
    const fromA = j === b.length || (i < a.length && a[i]!.waitNs <= b[j]!.waitNs);
    all[i + j] = fromA ? a[i++]! : b[j++]!;
  }
  return all;
}
