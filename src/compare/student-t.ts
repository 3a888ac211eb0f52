/** Student's t distribution, by way of the regularized incomplete beta function. */

/** The chance that |T| is at least |t|. The degrees of freedom need not be whole. */
export function twoSidedP(t: number, degrees: number): number {
  return incompleteBeta(degrees / (degrees + t * t), degrees / 2, 1 / 2);
}

/** The t whose two-sided p-value is `p`, by bisection. */
export function criticalT(p: number, degrees: number): number {
  let [low, high] = [0, 1];
  while (twoSidedP(high, degrees) > p) high *= 2;
  for (let i = 0; i < 40; i++) {
    const middle = (low + high) / 2;
    if (twoSidedP(middle, degrees) > p) low = middle;
    else high = middle;
  }
  return high;
}

const MAX_TERMS = 300;
const TOLERANCE = 1e-12;

/** I_x(a, b), from its continued fraction, which converges quickly below the distribution's mean. */
function incompleteBeta(x: number, a: number, b: number): number {
  if (x <= 0) return 0;
  if (x >= 1) return 1;
  if (x > (a + 1) / (a + b + 2)) return 1 - incompleteBeta(1 - x, b, a);
  const logBeta = logGamma(a) + logGamma(b) - logGamma(a + b);
  const front = Math.exp(a * Math.log(x) + b * Math.log1p(-x) - logBeta) / a;
  // Lentz's method, for 1 + d1 / (1 + d2 / (1 + ...)).
  let [fraction, c, d] = [1, 1, 0];
  for (let n = 1; n <= MAX_TERMS; n++) {
    const m = n >> 1;
    const term = (n % 2 ? -(a + m) * (a + b + m) : m * (b - m)) * (x / ((a + n - 1) * (a + n)));
    d = 1 / (1 + term * d || Number.EPSILON);
    c = 1 + term / c || Number.EPSILON;
    fraction *= c * d;
    if (Math.abs(c * d - 1) < TOLERANCE) break;
  }
  return front / fraction;
}

/** Stirling's series, whose first omitted term is below 10^-10 from 10 up. */
function logGamma(x: number): number {
  if (x < 10) return logGamma(x + 1) - Math.log(x);
  const series = (1 / 12 - (1 / 360 - 1 / (1260 * x * x)) / (x * x)) / x;
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series;
}
