/** How often something has happened of late, as a pair of fading counts. */
export type Odds = [hits: number, trials: number];

/** Trials further back than about this many fade out. */
const MEMORY = 256;
/** One or two cases are no habit. */
const FEWEST_TRIALS = 3;

export function noOdds(): Odds {
  return [0, 0];
}

export function observe(odds: Odds, hit: boolean, trials = 1): void {
  const kept = odds[1] < MEMORY ? 1 : 1 - 1 / MEMORY;
  odds[0] = odds[0] * kept + Number(hit);
  odds[1] = odds[1] * kept + trials;
}

/** The learned chance, or `prior` until there is enough to go by. */
export function chanceOf(odds: Odds | undefined, prior: number): number {
  return odds && odds[1] >= FEWEST_TRIALS ? odds[0] / odds[1] : prior;
}
