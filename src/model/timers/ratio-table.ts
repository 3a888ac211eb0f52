/** Many `DecayingRatio`s in one list of numbers, which is a quarter of their size and has no pointers to follow. */
import { type DecayingRatio, MIN_TRIALS, RATIO_WINDOW } from '../statistics.ts';

/** The successes of ratio `i` are at `2i`, and its trials at `2i + 1`. */
export type RatioTable = number[];

export function tableOf(ratios: readonly DecayingRatio[]): RatioTable {
  // Beginning with a fraction gives every table the same shape in V8, with unboxed numbers.
  const table = new Array<number>(2 * ratios.length).fill(0.5);
  ratios.forEach(([successes, trials], i) => {
    table[2 * i] = successes;
    table[2 * i + 1] = trials;
  });
  return table;
}

export function ratioAt(table: RatioTable, i: number): DecayingRatio {
  return [table[2 * i]!, table[2 * i + 1]!];
}

/** As `observe`. */
export function observeAt(table: RatioTable, i: number, succeeded: boolean): void {
  const trials = table[2 * i + 1]!;
  const kept = trials < RATIO_WINDOW ? 1 : 1 - 1 / RATIO_WINDOW;
  table[2 * i] = table[2 * i]! * kept + (succeeded ? 1 : 0);
  table[2 * i + 1] = trials * kept + 1;
}

/** As `chanceOf`. */
export function chanceAt(table: RatioTable | undefined, i: number, prior: number): number {
  if (table === undefined) return prior;
  const trials = table[2 * i + 1]!;
  return trials >= MIN_TRIALS ? table[2 * i]! / trials : prior;
}
