import t from 'tap';
import { precedentVotes } from '../../../src/model/irq/precedents.ts';
import { weighMoments } from '../../../src/model/irq/resemblance.ts';
import { LONGEST_TRACK, type Track, gapsOfSlot } from '../../../src/model/irq/track.ts';
import { verdictOf } from '../../../src/model/irq/verdict.ts';
import { type Vote, blend } from '../../../src/model/irq/votes.ts';

/** Newest first, and with the unknown gap before the oldest added. */
function trackOf(gapsUs: number[], slots = [0], silentUs = 0): Track {
  return { gapsNs: [...gapsUs.map((us) => us * 1000), NaN], slots, silentNs: silentUs * 1000 };
}

function weightOf(track: Track, ago: number): number {
  const weights = new Float64Array(LONGEST_TRACK);
  weighMoments(track, weights);
  return weights[ago]!;
}

function votesFor(waitsUs: number[]): Vote[] {
  return waitsUs.map((us) => ({ waitNs: us * 1000, chance: 1 / waitsUs.length, slot: 0, side: 0 }));
}

function waitsUsOf(track: Track): Set<number> {
  return new Set(precedentVotes(track).map(({ waitNs }) => waitNs / 1000));
}

t.test(
  'a moment weighs more if older gaps rose and fell alike, even past an odd one',
  async (t) => {
    const latestUs = [100, 900, 100, 900, 100, 900];
    const olderUs = [300, 300, 3000, 300, 300, 3000, 300, 300, 3000, 300];
    const after = (thenUs: number[]) =>
      weightOf(trackOf([...latestUs, 5000, ...olderUs, ...latestUs, 50_000, ...thenUs]), 17);
    t.ok(after(olderUs) > 2 * after(olderUs.map(() => 300)));
  },
);

t.test('a moment weighs more if its irq had been silent for as long', async (t) => {
  // Seven interrupts of another irq put the gap that differs beyond those that are compared.
  const round = [0, 1, 1, 1, 1, 1, 1, 1];
  const shortUs = Array<number>(7).fill(100);
  const after = (thenUs: number) =>
    weightOf(trackOf([...shortUs, 5000, ...shortUs, thenUs], [...round, ...round, 0]), 8);
  t.ok(after(5000) > 2 * after(50_000));
});

t.test('a late interrupt is expected at once, and a later one after as long again', async (t) => {
  const gapsUs = Array<number>(20).fill(10_000);
  t.same(waitsUsOf(trackOf(gapsUs, [0], 10_015)), new Set([0]));
  t.same(waitsUsOf(trackOf(gapsUs, [0], 10_200)), new Set([200]));
});

t.test('one odd gap is no new pace, and two are', async (t) => {
  const usualUs = Array<number>(30).fill(1000);
  const chanceOfNew = (newUs: number[]) =>
    precedentVotes(trackOf([...newUs, ...usualUs]))
      .filter(({ waitNs }) => waitNs === 3.5e6)
      .reduce((sum, { chance }) => sum + chance, 0);
  t.ok(chanceOfNew([3500]) < 0.1);
  t.ok(chanceOfNew([3500, 3500]) > 0.3);
});

t.test('one sure view gives more confidence than two that are half sure', async (t) => {
  const oneSure = verdictOf(blend(votesFor([1000]), votesFor([300, 3000, 9000])))!;
  const halfSure = verdictOf(blend(votesFor([300, 1000]), votesFor([1000, 9000])))!;
  t.same([oneSure.waitNs, halfSure.waitNs], [1e6, 1e6]);
  t.ok(oneSure.confidence > halfSure.confidence + 0.3);
});

t.test("an irq's gaps add up those of the CPU, and a hole makes one unknown", async (t) => {
  const cpu = trackOf([1, 2, 3, NaN, 5, 6], [1, 0, 1, 0, 1, 0, 0]);
  t.same(gapsOfSlot(cpu, 0).map(String), ['5000', 'NaN', '6000', 'NaN']);
  t.same(gapsOfSlot(cpu, 2).map(String), ['NaN']);
});
