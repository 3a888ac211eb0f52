import t from 'tap';
import { Steps } from '../../src/score/steps.ts';
import { emptyOutcome } from '../../src/score/wakeup-counts.ts';

const STEP_NS = 50e6;
const HORIZON_NS = 250e6;
const STEPS_IN_HOUR = 72_000;

t.test(
  'each number of an outcome is added to its own, in whatever order its keys are',
  async (t) => {
    let next = 0;
    const numbered = (counts) =>
      Object.fromEntries(
        Object.entries(counts)
          .reverse()
          .map(([name, inner]) => [name, typeof inner === 'number' ? ++next / 4 : numbered(inner)]),
      );
    const outcome = numbered(emptyOutcome());
    const steps = new Steps(STEP_NS, HORIZON_NS);
    steps.addOutcome(0, outcome);
    t.same(steps.total(), outcome);
  },
);

t.test('a long replay loses no outcome, and a gap still takes back its last hour', async (t) => {
  const steps = new Steps(STEP_NS, HORIZON_NS);
  const outcome = emptyOutcome();
  outcome.fresh.forecasts = 1;
  // After so many, the oldest have just been dropped, and so the fewest are kept.
  const count = 80_000;
  for (let step = 1; step <= count; step++) steps.addOutcome(step * STEP_NS, outcome);
  t.equal(steps.total().fresh.forecasts, count);

  const before = count - STEPS_IN_HOUR;
  steps.addGap(before * STEP_NS + HORIZON_NS, count * STEP_NS + HORIZON_NS);
  t.equal(steps.total().fresh.forecasts, before);
});
