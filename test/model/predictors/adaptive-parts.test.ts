import t from 'tap';
import { neighbourCandidates } from '../../../src/model/predictors/adaptive/neighbours.ts';
import { weighNeighbours } from '../../../src/model/predictors/adaptive/similarity.ts';
import { HISTORY_LENGTH } from '../../../src/model/interrupts/constants.ts';
import { type IntervalSeries, intervalsOfSlot } from '../../../src/model/interrupts/series.ts';
import { choosePrediction } from '../../../src/model/predictors/adaptive/choose.ts';
import { type Candidate, mixtureOf } from '../../../src/model/predictors/adaptive/candidates.ts';

/** Newest first, and with the unknown interval before the oldest added. */
function seriesOf(intervalsUs: number[], slots = [0], elapsedUs = 0): IntervalSeries {
  return {
    intervalsNs: [...intervalsUs.map((us) => us * 1000), NaN],
    slots,
    elapsedNs: elapsedUs * 1000,
  };
}

function weightOf(series: IntervalSeries, ago: number): number {
  const weights = new Float64Array(HISTORY_LENGTH);
  weighNeighbours(series, weights);
  return weights[ago]!;
}

function candidatesFor(waitsUs: number[]): Candidate[] {
  return waitsUs.map((us) => ({ waitNs: us * 1000, chance: 1 / waitsUs.length, slot: 0, side: 0 }));
}

function waitsUsOf(series: IntervalSeries): Set<number> {
  return new Set(neighbourCandidates(series).map(({ waitNs }) => waitNs / 1000));
}

t.test(
  'a neighbour weighs more if older intervals rose and fell alike, even past an odd one',
  async (t) => {
    const latestUs = [100, 900, 100, 900, 100, 900];
    const olderUs = [300, 300, 3000, 300, 300, 3000, 300, 300, 3000, 300];
    const after = (thenUs: number[]) =>
      weightOf(seriesOf([...latestUs, 5000, ...olderUs, ...latestUs, 50_000, ...thenUs]), 17);
    t.ok(after(olderUs) > 2 * after(olderUs.map(() => 300)));
  },
);

t.test('a neighbour weighs more if its irq last fired as long before', async (t) => {
  // Seven interrupts of another irq put the interval that differs beyond those that are compared.
  const round = [0, 1, 1, 1, 1, 1, 1, 1];
  const shortUs = Array<number>(7).fill(100);
  const after = (thenUs: number) =>
    weightOf(seriesOf([...shortUs, 5000, ...shortUs, thenUs], [...round, ...round, 0]), 8);
  t.ok(after(5000) > 2 * after(50_000));
});

t.test('a late interrupt is expected at once, and a later one after as long again', async (t) => {
  const intervalsUs = Array<number>(20).fill(10_000);
  t.same(waitsUsOf(seriesOf(intervalsUs, [0], 10_015)), new Set([0]));
  t.same(waitsUsOf(seriesOf(intervalsUs, [0], 10_200)), new Set([200]));
});

t.test('one odd interval is no new rate, and two are', async (t) => {
  const usualUs = Array<number>(30).fill(1000);
  const chanceOfNew = (newUs: number[]) =>
    neighbourCandidates(seriesOf([...newUs, ...usualUs]))
      .filter(({ waitNs }) => waitNs === 3.5e6)
      .reduce((sum, { chance }) => sum + chance, 0);
  t.ok(chanceOfNew([3500]) < 0.1);
  t.ok(chanceOfNew([3500, 3500]) > 0.3);
});

t.test('one sure estimate gives more confidence than two that are half sure', async (t) => {
  const oneSure = choosePrediction(
    mixtureOf(candidatesFor([1000]), candidatesFor([300, 3000, 9000])),
  )!;
  const halfSure = choosePrediction(
    mixtureOf(candidatesFor([300, 1000]), candidatesFor([1000, 9000])),
  )!;
  t.same([oneSure.waitNs, halfSure.waitNs], [1e6, 1e6]);
  t.ok(oneSure.confidence > halfSure.confidence + 0.3);
});

t.test("an irq's intervals add up those of the CPU, and a gap makes one unknown", async (t) => {
  const cpu = seriesOf([1, 2, 3, NaN, 5, 6], [1, 0, 1, 0, 1, 0, 0]);
  t.same(intervalsOfSlot(cpu, 0).map(String), ['5000', 'NaN', '6000', 'NaN']);
  t.same(intervalsOfSlot(cpu, 2).map(String), ['NaN']);
});
